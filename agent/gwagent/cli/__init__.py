"""The command line. Each command imports what it needs, so that the daemon carries none of the others."""

import os
import sys

from gwagent import __version__
from gwagent.base import defaults
from gwagent.cli import grammar
from gwagent.cli.commands import COMMANDS, COMMON
from gwagent.errors import BadInput, Failure, printable, quoted, require_utf8
from gwagent.system import descriptors, errno, interpreter, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.cli.options import Options

_INTERRUPTED, _READER_GONE = 130, 141  # what a shell reports for SIGINT and SIGPIPE
_LONGEST_ARGUMENT = 4096  # Linux takes no longer path


def _command(name: str) -> grammar.Command:
    for command in COMMANDS:
        if command.name == name:
            return command
    raise BadInput("unknown command %s; see gwagent --help" % quoted(name))


def _help(command: grammar.Command | None) -> int:
    from gwagent.cli import usage

    print(usage.of(command) if command else usage.of_all())
    return 0


def _whole(word: str, number: int) -> str:
    """The launcher puts a long argument in the environment, and that variable's name in its place."""
    what = "argument %d" % number
    try:
        if word == "GWAGENT_ARGUMENT_%d" % number:
            word = os.getenv(word) or word
    except UnicodeError:
        raise BadInput(what + " is not valid UTF-8")
    require_utf8(word, what)
    if len(word.encode()) > _LONGEST_ARGUMENT:
        raise BadInput("%s is longer than %d bytes" % (what, _LONGEST_ARGUMENT))
    return word


def _dispatch(words: list[str]) -> int:
    if not words:
        raise BadInput("no command given; see gwagent --help")
    words = [_whole(word, number) for number, word in enumerate(words, 1)]
    name = words.pop(0)
    if name == "--version":
        print("gwagent " + __version__)
        return 0
    if name in ("--help", "-h", "help"):
        return _help(None)
    command = _command(name)
    if "--help" in words or "-h" in words:
        return _help(command)
    options: Options = grammar.parse(command, COMMON, words)  # type: ignore[assignment]
    if name == "run":
        process.collect_garbage_every(defaults.GARBAGE_WHILE_LOADING)
        from gwagent.cli import start

        return start.run(defaults.Paths(options["--config"], options["--state-dir"], options["--ubus"]))
    if name == "lis":
        from gwagent.cli import lis

        return lis.run(options)
    if name in ("browse", "allow", "revoke"):
        from gwagent.cli import devices

        return devices.HANDLERS[name](options)
    from gwagent.cli import admin, ice

    handlers = admin.HANDLERS if name in admin.HANDLERS else ice.HANDLERS
    return handlers[name](options)


def _flush() -> None:
    try:
        interpreter.flush_output()
    except OSError:
        descriptors.discard_output(descriptors.STDOUT)  # or CPython tries again at exit
        raise


def _complain(problem: str) -> None:
    try:
        print("gwagent: " + printable(problem), file=sys.stderr)
    except OSError:
        descriptors.discard_output(descriptors.STDERR)


def main(argv: list[str]) -> int:
    try:
        try:
            return _dispatch(argv)
        finally:
            _flush()
    except Failure as failure:
        problem, status = str(failure), failure.exit_status
    except OSError as error:
        if error.args and error.args[0] == errno.EPIPE and argv[:1] != ["run"]:
            descriptors.discard_output(descriptors.STDERR)  # it may be the same pipe
            return _READER_GONE  # as after `| head`: it has all that it wanted
        problem, status = errno.reason(error), 1
    except MemoryError:
        problem, status = "out of memory; is the input far too large?", 2
    except KeyboardInterrupt:
        return _INTERRUPTED
    _complain(problem)
    return status


def run() -> None:
    sys.exit(main(sys.argv[1:]))

"""The commands that filter SDP and statistics, from stdin to stdout."""

import json
import sys

from gwagent import client
from gwagent.errors import BadInput, Failure
from gwagent.ice.sdp import MAX_SIZE, TOO_LARGE, Document, split_mark
from gwagent.system import descriptors, errno, interpreter, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gwagent.cli.options import Options
    from gwagent.rpc.channel import Message

_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def _is_utf16(data: bytes) -> bool:
    """Without a mark it shows by its zero bytes, since SDP and JSON begin with ASCII."""
    return data[:2] in _UTF16_MARKS or data[:2].count(b"\0") == data[2:4].count(b"\0") == 1


class _Text:
    """Stdin as text. Bytes that are not UTF-8 travel as Latin-1, and so come back as they were."""

    def __init__(self) -> None:
        process.collect_garbage_every(1 << 17)  # or scattered leftovers leave no room for a large text
        try:
            data = descriptors.read_all(descriptors.STDIN, MAX_SIZE)
        except OSError as error:
            raise BadInput(TOO_LARGE if error.args[0] == errno.EFBIG else errno.reason(error))
        if _is_utf16(data):
            raise BadInput("the input is UTF-16; convert it to UTF-8, as with iconv -f UTF-16 -t UTF-8")
        self._mark, data = split_mark(data)
        self._latin1 = False
        try:
            self.text = data.decode()
        except UnicodeError:
            self._latin1 = True
            self.text = "".join(["".join(map(chr, data[at : at + 1024])) for at in range(0, len(data), 1024)])

    def write(self, text: str) -> None:
        descriptors.write_all(descriptors.STDOUT, self._mark)
        descriptors.write_all(descriptors.STDOUT, self._encoded(text))

    def _encoded(self, text: str) -> bytes:
        if self._latin1:
            try:
                return bytes(map(ord, text))
            except ValueError:  # an escape in JSON stood for a character that Latin-1 lacks
                pass
        return interpreter.to_utf8(text)


def _report_omitted(count: int, why: str) -> None:
    if count:
        print("gwagent: warning: candidates left out, %s: %d" % (why, count), file=sys.stderr)


def _filter(method: str, arguments: "Message", options: "Options") -> "Any":
    try:
        return client.call(method, arguments, options["--state-dir"], client.FILTER_TIMEOUT)
    except BadInput:
        raise
    except Failure:
        process.drop_privileges()  # the text may be a stranger's
        Document(arguments["sdp"])  # bad input is bad input, with or without a daemon
        raise


def conceal(options: "Options") -> int:
    lifetime = options["--lifetime"]
    if lifetime.strip("0123456789") or len(lifetime) > 64:
        raise BadInput("--lifetime must be a whole number of seconds, from 1 to 86400")
    stdin = _Text()
    arguments = {"sdp": stdin.text, "scope": options["--scope"], "lifetime": int(lifetime)}
    result = _filter("conceal", arguments, options)
    stdin.write(result["sdp"])
    _report_omitted(result["omitted"], "as their addresses cannot be registered")
    return 0


def reveal(options: "Options") -> int:
    stdin = _Text()
    result = _filter("reveal", {"sdp": stdin.text}, options)
    if options["--json"]:
        print(json.dumps(result))
    else:
        stdin.write(result["sdp"])
        _report_omitted(result["omitted"], "as their names do not resolve")
    return 0


def resolve(options: "Options") -> int:
    print(client.resolve(options["NAME"], options["--state-dir"]))
    return 0


def release(options: "Options") -> int:
    client.release(options["--scope"], options["--state-dir"])
    return 0


def redact(_: "Options") -> int:
    from gwagent.ice import stats
    from gwagent.system import netlink

    process.drop_privileges()  # statistics hold what the peer sent
    stdin = _Text()
    stdin.write(stats.redact(stdin.text, netlink.prefixes()))
    return 0


HANDLERS: "dict[str, Callable[[Options], int]]" = {
    "conceal": conceal,
    "reveal": reveal,
    "resolve": resolve,
    "release": release,
    "redact": redact,
}

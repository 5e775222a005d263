"""The help, in words made from the table of commands."""

from gwagent.cli.commands import COMMANDS, COMMON
from gwagent.cli.grammar import Command, Option

_WIDTH = 100
# Here and not in the table of commands, which the daemon keeps in memory.
EXAMPLES = {
    "run": "gwagent run --config ./gwagent.conf --state-dir /tmp/gwagent",
    "status": "gwagent status --json",
    "browse": "gwagent browse iot",
    "allow": "gwagent allow 192.168.2.20 --to guest --apply",
    "revoke": "gwagent revoke Hall --to guest --apply",
    "check": "gwagent check --config ./gwagent.conf",
    "reload": "gwagent check && gwagent reload",
    "rediscover": "gwagent rediscover",
    "lis": "gwagent lis --domain example.net --all",
    "doctor": "gwagent doctor",
    "conceal": "gwagent conceal --scope call-1 --lifetime 600 < offer.sdp",
    "release": "gwagent release --scope call-1",
    "reveal": "gwagent reveal < answer.sdp",
    "resolve": "gwagent resolve 1f4712db-ea17-4bcf-a596-105139dfd8bf.local",
    "redact": "gwagent redact < stats.json",
    "setup": "gwagent setup",
    "enabled": "gwagent enabled",
    "firewall": "gwagent firewall",
    "withdraw": "gwagent withdraw",
}
_NOTES = [
    "",
    "conceal, reveal and redact filter stdin to stdout. gwagent --version prints the version.",
    "Exit status: 0 done, 1 nothing found or no daemon, 2 bad usage, config or input.",
]


def _synopsis(command: Command) -> list[str]:
    lines = [("  %s %s" % (command.name, command.operand)).rstrip()]
    for option in command.options:
        word = option.spelling() if option.required else "[%s]" % option.spelling()
        if option.repeatable:
            word += "..."
        if len(lines[-1]) + len(word) >= _WIDTH:
            lines.append("     ")
        lines[-1] += " " + word
    return lines + ["      " + command.purpose]


def _explain(title: str, options: tuple[Option, ...]) -> list[str]:
    lines = ["", title]
    for option in options:
        default = "; default " + option.default if option.default else ""
        lines.append("  %-20s %s%s" % (option.spelling(), option.purpose, default))
    return lines


def of_all() -> str:
    lines = ["usage: gwagent COMMAND [OPTION]...", ""]
    for command in COMMANDS:
        lines += _synopsis(command)
    more = ["", "gwagent COMMAND --help explains each option, and gives an example."]
    return "\n".join(lines + _explain("Every command takes:", COMMON) + more + _NOTES)


def of(command: Command) -> str:
    lines = ["usage: gwagent %s [OPTION]..." % command.name, ""] + _synopsis(command)
    example = ["", "Example:", "  " + EXAMPLES[command.name]]
    return "\n".join(lines + _explain("Options:", command.options + COMMON) + example + _NOTES)

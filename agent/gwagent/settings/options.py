"""Each option of the config file: how its words are checked, and its default."""

from gwagent.base import ip, names
from gwagent.errors import BadInput, quoted
from gwagent.openwrt import uci
from gwagent.openwrt.uci_words import NAME_CHARACTERS
from gwagent.system.log import LEVELS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    # A check returns the value that a word stands for, or raises ValueError with what it should be.
    Check = Callable[[str], object]


_LABEL_CHARACTERS = "abcdefghijklmnopqrstuvwxyz0123456789-_"


def _number(highest: int, lowest: int = 1) -> "Check":
    def check(word: str) -> int:
        if word.strip("0123456789") or not lowest <= int(word) <= highest:
            raise ValueError("a whole number from %d to %d" % (lowest, highest))
        return int(word)

    return check


def _level(word: str) -> str:
    if word not in LEVELS:
        raise ValueError("one of " + ", ".join(LEVELS))
    return word


def _name(word: str) -> str:
    if word.strip(NAME_CHARACTERS.decode()):
        raise ValueError("a name made of letters, digits and _")
    return word


def _device(word: str) -> str:
    if len(word) > 15 or any(not "!" <= character <= "~" or character in "/:'\"" for character in word):
        raise ValueError("a device name such as br-lan, of at most 15 characters")
    return word


def _flag(word: str) -> bool:
    if uci.is_on(word) and word not in ("1", "on", "true", "yes", "enabled"):
        raise ValueError("1 or 0")
    return uci.is_on(word)


def _domain(word: str) -> str:
    if not names.domain(word):
        raise ValueError("a domain name")
    return names.domain(word)


def _host(word: str) -> str:
    address = ip.parse(word)
    return ip.text(address) if address else _domain(word)


def _dns_server(word: str) -> list[object]:
    server = names.host_and_port(word, 53)
    if not server or not ip.parse(server[0]):
        raise ValueError("an IP address, or ADDRESS:PORT")
    return list(server)


def _stun_server(word: str) -> list[object]:
    server = names.host_and_port(word, 3478)
    if not server and word.lower().startswith("stun:"):  # RFC 7064; but stun:3478 is a host and its port
        server = names.host_and_port(word[5:], 3478)
    if not server:
        raise ValueError("HOST, HOST:PORT or stun:HOST:PORT")
    return list(server)


def _is_label(word: str) -> bool:
    return 0 < len(word) < 64 and not word.strip(_LABEL_CHARACTERS)


def _without_local(word: str) -> str:
    word = word.lower().rstrip(".")
    return word[: -len(".local")] if word.endswith(".local") else word


def _service(word: str, others: str = "") -> str:
    from gwagent.settings.presets import NEVER, PRESETS  # a router that shares nothing does not load them

    service = _without_local(word)
    name, _, protocol = service.partition(".")
    is_type = name.startswith("_") and len(name) > 1 and _is_label(name) and protocol in ("_tcp", "_udp")
    if service in NEVER:
        raise ValueError("a service that can work across segments")
    if service not in PRESETS and not is_type:
        raise ValueError("a type such as _ipp._tcp, or one of " + others + ", ".join(sorted(PRESETS)))
    return service


def _service_or_all(word: str) -> str:
    return "all" if word.lower() == "all" else _service(word, "all, ")


def _local_host(word: str) -> str:
    if word != "*" and not _is_label(_without_local(word)):
        raise ValueError("a host name such as camera, of letters, digits, - and _; or * for all")
    return _without_local(word)


def _address_or_prefix(word: str) -> str:
    """Always with its length, as 192.168.2.20/32."""
    text, slash, length = word.partition("/")
    address = ip.parse(text)
    if address and not slash:
        length = str(8 * len(address))
    if not address or not 0 < len(length) < 4 or length.strip("0123456789") or int(length) > 8 * len(address):
        raise ValueError("an IP address, or a prefix such as 192.168.2.16/28")
    return "%s/%d" % (ip.text(address), int(length))


_rate = _number(10000)


class Option:
    """How an option's words are checked, and its value when absent. A list as the default marks a list."""

    def __init__(self, check: "Check", default: object) -> None:
        self.check = check
        self.default = default
        self.is_list = isinstance(default, list)

    def words(self, text: str) -> list[str]:
        if self.is_list:
            return text.split()
        return [text.strip()] if text.strip() else []


# For each type of section, its options.
OPTIONS: dict[str, dict[str, Option]] = {
    "gwagent": {
        "enabled": Option(_flag, True),
        "log_level": Option(_level, "info"),
        "setup": Option(_flag, False),
        "lookup_rate": Option(_rate, 5),
        "lookup_burst": Option(_rate, 32),
        "query_rate": Option(_rate, 20),
        "query_burst": Option(_rate, 64),
        "answer_rate": Option(_rate, 50),
        "answer_burst": Option(_rate, 100),
        "total_rate": Option(_rate, 200),
        "total_burst": Option(_rate, 400),
        "cache_size": Option(_number(4096), 1024),
        "cache_per_source": Option(_number(4096), 128),
        "dns_sees": Option(_name, []),
        "dns_port": Option(_number(65535, 1024), 5356),
    },
    "segment": {"network": Option(_name, ""), "device": Option(_device, ""), "sees": Option(_name, [])},
    "share": {
        "from": Option(_name, ""),
        "to": Option(_name, []),
        "service": Option(_service_or_all, []),
        "except": Option(_service, []),
        "host": Option(_local_host, []),
        "address": Option(_address_or_prefix, []),
        "enabled": Option(_flag, True),
    },
    "lis": {
        "enabled": Option(_flag, True),
        "network": Option(_name, []),
        "device": Option(_device, []),
        "publish": Option(_name, []),
        "domain": Option(_domain, []),
        "ca_file": Option(str, "/etc/ssl/certs/ca-certificates.crt"),
        "allow_http": Option(_flag, False),
        "dns_server": Option(_dns_server, []),
        "stun_server": Option(_stun_server, []),
        "trusted_host": Option(_host, []),
    },
}


class Fault(Exception):
    """What is wrong with one line. One that is no error leaves the file valid."""

    def __init__(self, line: int, problem: str, is_error: bool = True) -> None:
        self.line = line
        self.problem = problem
        self.is_error = is_error


def check_value(kind: str, option: str, word: str, title: str) -> object:
    try:
        return OPTIONS[kind][option].check(word)
    except ValueError as error:
        raise BadInput("%s must be %s, not %s" % (title, error.args[0], quoted(word)))


def read_value(section: uci.Section, name: str) -> object:
    option, given = OPTIONS[section.kind][name], section.values[name]
    if len(given) > 1 and not option.is_list:
        raise Fault(given[1].line, name + " takes one value, not a list")
    checked = []
    for each in given:
        for word in option.words(each.text):
            try:
                value = check_value(section.kind, name, word, name)
            except BadInput as error:
                raise Fault(each.line, str(error))
            if value not in checked:
                checked.append(value)
    if option.is_list:
        return checked
    return checked[0] if checked else option.default


def check_references(section: uci.Section, option: str, known: list[str]) -> None:
    for given in section.values.get(option, ()):
        for word in given.text.split():
            if word not in known:
                problem = "%s names %s, which is no segment" % (option, quoted(word))
                raise Fault(given.line, problem + suggestion(word, known))


def _distance(one: str, other: str) -> int:
    row = list(range(len(other) + 1))
    for letter in one:
        above, row = row, [row[0] + 1]
        for at, other_letter in enumerate(other):
            row.append(min(row[at] + 1, above[at + 1] + 1, above[at] + (letter != other_letter)))
    return row[-1]


def _is_near(word: str, name: str) -> bool:
    """Whether the word is the name cut short, with its letters swapped, or with a third of them wrong."""
    cut_short = len(word) > 2 and name.startswith(word)
    return cut_short or sorted(word) == sorted(name) or _distance(word, name) <= len(name) // 3


def suggestion(word: str, known: "Iterable[str]") -> str:
    word = word.lower()[:40]
    near = [(_distance(word, name.lower()), name) for name in known if _is_near(word, name.lower())]
    return "; did you mean '%s'?" % min(near)[1] if near else ""

"""Each share and what it offers now, for the status."""

from gwagent.base import ip
from gwagent.errors import printable
from gwagent.mdns.reader import remaining
from gwagent.mdns.scanner import TARGET, is_candidate
from gwagent.share.outlet import Outlet
from gwagent.share.relay import Relay
from gwagent.share.rules import Rule
from gwagent.share.table import HOST, Item

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.status import Offered

_MAX_REPEATS = 256  # of offers that an earlier share lists too; overlapping shares would fill the heap


def _label(name: bytes) -> str:
    """The first label as text. MicroPython would let through UTF-8 that is overlong or holds surrogates."""
    label = name[1 : name[0] + 1]
    try:
        text = "".join([chr(code) for code in map(ord, label.decode()) if not 0xD800 <= code < 0xE000])
        if text.encode() == label:
            return printable(text)
    except ValueError:
        pass
    return printable("".join([chr(byte) if byte < 128 else "?" for byte in label]))


def _host(name: bytes) -> str:
    return "" if is_candidate(name.lower()) else _label(name) + ".local"


def _describe(outlet: Outlet, rule: Rule, item: Item) -> "Offered | None":
    records = outlet.rules.addresses(item.target or item.key, [rule])
    addresses = sorted([ip.text(record.data) for record in records])
    if not addresses:
        return None
    if item.role == HOST and item.key in rule.hosts:
        name = records[0].name
        return {
            "name": _label(name),
            "type": "",
            "host": _host(name),
            "port": 0,
            "addresses": addresses,
            "to": [],
        }
    if not item.srv or item.type not in rule.types:
        return None
    return {
        "name": _label(item.srv.name),
        "type": "%s.%s" % (_label(item.type), _label(item.type[item.type[0] + 1 :])),
        "host": _host(item.srv.data[TARGET:]),
        "port": item.srv.data[TARGET - 2] << 8 | item.srv.data[TARGET - 1],
        "addresses": addresses,
        "to": [],
    }


class Report:
    """Made a service at a time, so that candidates need not wait for it. Shares are known by their lines."""

    def __init__(self, relay: Relay) -> None:
        self.offered: dict[int, list[Offered]] = {}
        self.omitted: dict[int, int] = {}
        self._rules = relay.rules
        aways = sorted(relay.outlets, key=lambda segment: segment.name)
        self._outlets = [outlet for away in aways for outlet in relay.outlets[away]]
        self._repeats = 0

    def keys(self) -> list[bytes]:
        return sorted({key for outlet in self._outlets for key in outlet.offers})

    def add(self, now: int, key: bytes) -> None:
        offering = [outlet for outlet in self._outlets if _is_offered(now, outlet, key)]
        listed: set[Outlet] = set()
        for rule in self._rules:
            outlets = [outlet for outlet in offering if rule in outlet.rules.each]
            item, line = outlets[0].table.items[key] if outlets else None, rule.settings["line"]
            if not item or not (item.type in rule.types or key in rule.hosts):
                continue
            is_repeat = all(outlet in listed for outlet in outlets)
            if is_repeat and self._repeats >= _MAX_REPEATS:
                is_admitted = bool(outlets[0].rules.addresses(item.target or key, [rule]))
                self.omitted[line] = self.omitted.get(line, 0) + is_admitted
                continue
            offered = _describe(outlets[0], rule, item)
            if offered:
                offered["to"] = [outlet.away.name for outlet in outlets]
                self.offered.setdefault(line, []).append(offered)
                self._repeats += is_repeat
                listed.update(outlets)


def _is_offered(now: int, outlet: Outlet, key: bytes) -> bool:
    offer = outlet.offers.get(key) if key in outlet.table.items else None
    return bool(offer and any(remaining(now, record) > 0 for record in offer.records))

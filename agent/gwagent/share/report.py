"""Each share and what it offers now, for the status."""

from gwagent import ip
from gwagent.errors import printable
from gwagent.mdns.scanner import is_candidate
from gwagent.share.outlet import Outlet
from gwagent.share.reader import TARGET, remaining
from gwagent.share.relay import Relay
from gwagent.share.rules import Rule
from gwagent.share.table import HOST, Item

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.status import Offered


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


def _offered(now: int, relay: Relay, rule: Rule) -> "list[Offered]":
    found: dict[bytes, Offered] = {}
    for away in sorted(relay.outlets, key=lambda segment: segment.name):
        for outlet in [each for each in relay.outlets[away] if rule in each.rules.each]:
            for key, offer in outlet.offers.items():
                item = outlet.table.items.get(key)
                if not item or all(remaining(now, record) <= 0 for record in offer.records):
                    continue
                offered = found.get(key) or _describe(outlet, rule, item)
                if offered:
                    found[key] = offered
                    offered["to"].append(away.name)
    return sorted(found.values(), key=lambda offered: (offered["type"], offered["name"]))


def offered_by_line(now: int, relay: Relay) -> "dict[int, list[Offered]]":
    return {rule.settings["line"]: _offered(now, relay, rule) for rule in relay.rules}

"""A look at all that is on a segment, for `gwagent browse`. What it learns crosses only as the shares say."""

from gwagent.base import ip
from gwagent.mdns.agenda import SECOND, age
from gwagent.mdns.scanner import PTR, TXT
from gwagent.settings import presets
from gwagent.share import verdicts
from gwagent.share.entries import Service
from gwagent.share.names import ENUMERATION, is_plain_host, key_of
from gwagent.share.report import describe, text_of, verdict_on

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.devices import Device, Listed
    from gwagent.share.entries import Entry
    from gwagent.share.home import Home
    from gwagent.share.relay import Relay

# The TXT keys that hold a name or a model for people, the best first.
_NAMES = (b"fn", b"friendly_name", b"location_name", b"dn")
_MODELS = (b"md", b"ty", b"usb_mdl", b"product", b"model", b"am", b"modelid", b"board")


def ask(now: int, home: "Home", is_first: bool) -> None:
    """For the list of types, and by name for those that some devices leave out of it."""
    table = home.table
    if is_first:
        home.inquiry.expect(now, [each for each in table.services.values() if each.srv])
    types = {key_of(kind) for kind in presets.types_of(list(presets.PRESETS))} | set(table.by_type)
    home.asking.ask(now, [(key, PTR) for key in [ENUMERATION] + sorted(types)], hurry=True)


def _property(entry: "Entry", keys: tuple[bytes, ...]) -> str:
    found = {}
    for record in entry.of_kind(TXT):
        data = record.data
        while data:
            key, _, value = data[1 : data[0] + 1].partition(b"=")
            found[key.lower()], data = value, data[data[0] + 1 :]
    # HomeKit's md is a model, but AirPlay's is a list of numbers.
    values = [found[key] for key in keys if found.get(key, b"").strip(b"0123456789,")]
    return text_of(values[0]).strip("()")[:64] if values else ""


class Listing:
    """The devices on one segment, made an entry at a time. A device is known by its first address."""

    def __init__(self, relay: "Relay", home: "Home") -> None:
        self._home = home
        self._aways = sorted(relay.aways.values(), key=lambda away: away.segment.name)
        self._devices: dict[bytes, Device] = {}
        self._named: dict[bytes, int] = {}  # how good each device's name is

    def entries(self) -> "list[Entry]":
        """Hosts come last: they add only devices that have no service."""
        table = self._home.table
        hosts = [table.hosts[key] for key in sorted(table.hosts) if key not in table.by_target]
        return [table.services[key] for key in sorted(table.services)] + hosts

    def add(self, now: int, entry: "Entry") -> None:
        table = self._home.table
        service = entry if isinstance(entry, Service) else None
        is_gone = entry.is_silent or entry in self._home.inquiry.doubtful or not entry.is_held
        if is_gone or not (service.srv if service else is_plain_host(entry.key)):
            return
        held = table.addresses_of(service)[0] if service else entry.records
        usable = [record.data for record in table.usable(held)]
        # The steadiest first: IPv4, and then IPv6 that does not come from the ISP.
        ordered = sorted([(at.data not in usable, len(at.data), at.data[0] != 0xFD, at.data) for at in held])
        addresses = [ip.text(each[-1]) for each in ordered]
        listed = self._describe(now, entry, addresses)
        place = ordered[0][-1] if ordered else entry.key
        device = self._devices[place] = self._devices.get(place) or {
            "segment": table.segment.name,
            "name": "",
            "model": "",
            "address": addresses[0] if usable else "",
            "addresses": [],
            "heard": listed["heard"],
            "allowed": [],
            "services": [],
        }
        device["addresses"] += [address for address in addresses if address not in device["addresses"]]
        device["heard"] = min(device["heard"], listed["heard"])
        device["model"] = device["model"] or _property(entry, _MODELS)
        device["services"] += [listed] if service else []
        given = _property(entry, _NAMES)
        rank = 4 if given else 3 if listed["preset"] not in ("", "matter", "cast") else 2 if service else 1
        if rank > self._named.get(place, 0):
            self._named[place] = rank
            is_raop = listed["type"].lower() == "_raop._tcp"  # its name follows a hardware address and @
            device["name"] = given or listed["name"].split("@", int(is_raop))[-1]

    def _describe(self, now: int, entry: "Entry", addresses: list[str]) -> "Listed":
        listed = describe(entry)
        kind = listed["type"].lower()
        listed.update(purpose=presets.purpose_of(kind), preset=presets.preset_of(kind), addresses=addresses)
        listed.update(heard=age(now, entry.heard) // SECOND, found_by=[], withheld=[])
        for away in self._aways:
            verdict, name = verdict_on(away, self._home, entry), away.segment.name
            if verdict == verdicts.OFFERED:
                listed["found_by"].append(name)
            elif verdict != verdicts.UNSHARED:
                why = {"to": name, "reason": verdict, "explanation": verdicts.EXPLANATIONS[verdict]}
                listed["withheld"].append(why)
        return listed  # type: ignore[no-any-return]

    def devices(self) -> "list[Device]":
        return [self._devices[place] for place in sorted(self._devices, key=lambda at: (len(at), at))]

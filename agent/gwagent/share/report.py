"""Each share with what it offers and withholds now, for the status."""

from gwagent.base import ip
from gwagent.errors import printable
from gwagent.mdns.reader import parent
from gwagent.mdns.scanner import TARGET, is_candidate
from gwagent.share import verdicts
from gwagent.share.entries import Service
from gwagent.share.rules import admitted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gwagent.base.status import Offered, Withheld
    from gwagent.share.away import Away
    from gwagent.share.entries import Entry
    from gwagent.share.home import Home
    from gwagent.share.relay import Relay
    from gwagent.share.rules import Rule

_MAX_REPEATS = 256  # of rows that an earlier share lists too; overlapping shares would fill the heap


def text_of(label: bytes) -> str:
    """A device's bytes as text. MicroPython would let through UTF-8 that is overlong or holds surrogates."""
    try:
        text = "".join([chr(code) for code in map(ord, label.decode()) if not 0xD800 <= code < 0xE000])
        if text.encode() == label:
            return printable(text)
    except ValueError:
        pass
    return printable("".join([chr(byte) if byte < 128 else "?" for byte in label]))


def _labels(name: bytes) -> list[str]:
    labels = []
    while name[0]:
        labels.append(text_of(name[1 : name[0] + 1]))
        name = parent(name)
    return labels


def describe(entry: "Entry", host: bytes = b"") -> "Any":
    """Its name, type, host and port. A host that has the form of a candidate is never shown."""
    srv = entry.srv if isinstance(entry, Service) else None
    labels = _labels(entry.name)
    host = host or (srv.data[TARGET:] if srv else b"\0" if isinstance(entry, Service) else entry.name)
    return {
        "name": labels[0],
        "type": ".".join(labels[1:-1]),
        "host": "" if is_candidate(host.lower()) else ".".join(_labels(host)),
        "port": srv.data[TARGET - 2] << 8 | srv.data[TARGET - 1] if srv else 0,
    }


def verdict_on(away: "Away", home: "Home", entry: "Entry") -> str:
    """The one value that the status, `browse` and the doctor all show."""
    offers = away.offers
    offer = (offers.services if isinstance(entry, Service) else offers.hosts).get(entry.key)
    if not away.segment.links and (offer or entry in offers.withheld):
        return verdicts.DOWN
    if entry in offers.withheld:
        return offers.withheld[entry]
    if not offer or offer.entry is not entry:
        return verdicts.CHECKING if entry in offers.unjudged else verdicts.UNSHARED
    if entry in home.inquiry.doubtful:
        return verdicts.SILENT
    return verdicts.OFFERED if offer.was_said else verdicts.CHECKING


class Report:
    """Made an entry at a time, so that candidates need not wait for it. Shares are known by their lines."""

    def __init__(self, relay: "Relay") -> None:
        self.offered: dict[int, list[Offered]] = {}
        self.withheld: dict[int, list[Withheld]] = {}
        self.omitted: dict[int, int] = {}
        self._homes = relay.homes
        self._aways = {segment.name: away for segment, away in relay.aways.items()}
        self._repeats = 0

    def entries(self) -> "list[tuple[Home, Entry]]":
        homes = self._homes.values()
        return [
            (home, each) for home in homes for each in sorted(home.table.entries(), key=lambda at: at.key)
        ]

    def add(self, home: "Home", entry: "Entry") -> None:
        table, service = home.table, entry if isinstance(entry, Service) else None
        rules = table.rules.of_type(service.type) if service else table.rules.of_host(entry.key)
        addresses = table.addresses_of(service)[0] if service else entry.records
        usable = table.usable(addresses)
        judged = {name: verdict_on(away, home, entry) for name, away in self._aways.items() if rules}
        listed: set[str] = set()
        for rule in rules if entry.is_held else ():
            own = admitted(usable, [rule])
            # What this share leaves out is no news where another offers it.
            aways = [name for name in sorted(rule.settings["to"]) if name in judged]
            aways = [name for name in aways if own or not usable or judged[name] == verdicts.EXCLUDED]
            if aways and listed.issuperset(aways):
                self._repeats += 1
                if self._repeats > _MAX_REPEATS:
                    self.omitted[rule.settings["line"]] = self.omitted.get(rule.settings["line"], 0) + 1
                    continue
            listed.update(aways)
            for verdict in sorted({judged[name] for name in aways} - {verdicts.UNSHARED, verdicts.CHECKING}):
                to = [name for name in aways if judged[name] == verdict]
                self._add_row(rule, entry, verdict, to, sorted([ip.text(at.data) for at in own or addresses]))

    def _add_row(
        self, rule: "Rule", entry: "Entry", verdict: str, to: list[str], addresses: list[str]
    ) -> None:
        line = rule.settings["line"]
        offer = self._aways[to[0]].offers.services.get(entry.key) if verdict == verdicts.OFFERED else None
        row = describe(entry, offer.host.name if offer and offer.host else b"")
        row.update(addresses=addresses, to=to)
        if verdict == verdicts.OFFERED:
            self.offered.setdefault(line, []).append(row)
            if not (isinstance(entry, Service) and entry.has_odd_text):
                return
            row, verdict = row.copy(), verdicts.ODD_TEXT
        row.update(reason=verdict, explanation=verdicts.EXPLANATIONS[verdict])
        self.withheld.setdefault(line, []).append(row)

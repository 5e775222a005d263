"""Sharing's decisions. It works in chores, but for noting a repeated response, and spends only spare budget.

A *home* is a segment that shares, and an *away* one that may look.
"""

from gwagent.mdns import reader, scanner
from gwagent.mdns.scanner import NEITHER, RESPONSE
from gwagent.mdns.segment import PORT
from gwagent.share.away import Away
from gwagent.share.commons import Commons
from gwagent.share.home import Home
from gwagent.share.intake import Intake
from gwagent.share.rules import Rule, Rules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.net import Limits, Net
    from gwagent.mdns.segment import Link, Segment
    from gwagent.settings.shapes import ShareSettings
    from gwagent.share.intake import Arrival

_LAST_QUERIES = 3
_MOST_UNJUDGED = 4096  # more than a full table has


class Relay:
    """The shares in force."""

    def __init__(self, net: "Net") -> None:
        self.rules: list[Rule] = []
        self.homes: dict[Segment, Home] = {}
        self.aways: dict[Segment, Away] = {}
        self.looked_at: list[Segment] = []  # for `browse`; they get a table even if they share nothing
        self.commons = Commons(net)
        self.intake = Intake(net, self._read, self._recognise)
        self._net = net
        self._last_queries: list[tuple[bytes, reader.Message | None]] = []
        self._leaving: list[Away] = []  # they are no longer shared to, and may still be owed goodbyes

    def configure(self, now: int, shares: "list[ShareSettings]", limits: "Limits") -> None:
        """Call when these or the links may have changed. A share of unknown segments waits for them."""
        self.intake.hosts.resize(limits["lookup_rate"], limits["lookup_burst"])
        if shares != [rule.settings for rule in self.rules]:
            self.rules = [Rule(share) for share in shares]
        segments = self._net.segments
        of_home: dict[Segment, list[Rule]] = {}
        of_away: dict[Segment, dict[Home, list[Rule]]] = {}
        for rule in self.rules:
            segment = segments.get(rule.settings["from"])
            aways = [segments[name] for name in rule.settings["to"] if name in segments]
            if segment and aways:
                home = self.homes[segment] = self.homes.get(segment) or Home(segment, self.commons)
                of_home.setdefault(segment, []).append(rule)
                for away in aways:
                    of_away.setdefault(away, {}).setdefault(home, []).append(rule)
        changed = [
            self.homes[at] for at, rules in of_home.items() if self.homes[at].follow(now, Rules(rules))
        ]
        self._set_aways(now, of_away, changed)
        for segment in [each for each in self.homes if each not in of_home]:
            if segment not in self.looked_at or self.homes[segment].table.rules.each:
                self.homes.pop(segment).end()
        for segment in self.looked_at:
            self.homes[segment] = self.homes.get(segment) or Home(segment, self.commons)
        for segment, home in self.homes.items():
            home.table.is_looked_at = segment in self.looked_at
        self.intake.serve(now, list(self.homes) + list(self.aways))

    def _set_aways(
        self, now: int, shares: "dict[Segment, dict[Home, list[Rule]]]", changed: list[Home]
    ) -> None:
        old = {away.segment: away for away in self._leaving}
        old.update(self.aways)
        self.aways = {at: old.get(at) or Away(at, self.commons, self.intake.hosts) for at in shares}
        leaving = [away for at, away in old.items() if at not in shares]
        for home in self.homes.values():
            home.audience = []
        for away in list(self.aways.values()) + leaving:
            away.follow(now, shares.get(away.segment, {}), changed)
            for outlet in away.offers.outlets:
                outlet.home.audience.append((away.offers.judge_soon, outlet, away.wants.serve))
        self._leaving = list(filter(_is_leaving, leaving))

    def has_left(self) -> bool:
        """Whether the segments that are no longer shared to have had all their goodbyes."""
        return not any(map(_is_leaving, self._leaving))

    def begin_anew(self, now: int) -> None:
        """After a reload, and when the firewall may have begun to let us hear or be heard."""
        for home in self.homes.values():
            home.browse_anew(now, expect=True)
        for away in self.aways.values():
            away.announce_anew(now)

    def receive(
        self, now: int, link: "Link", packet: memoryview, size: int, source: bytes, port: int
    ) -> None:
        """Takes any packet that the scanner found well formed, from a segment that takes part."""
        segment = link.segment
        purpose = scanner.purpose(packet)
        is_response = purpose == RESPONSE
        if purpose == NEITHER or not (is_response or segment in self.aways):
            return
        if port != PORT and (is_response or not segment.takes_unicast(source, port)):
            return
        if segment in self.intake.budgets:
            self.intake.admit(now, link, packet[:size], source, port)

    def _recognise(self, now: int, segment: "Segment", packet: bytes | memoryview, source: bytes) -> bool:
        home = self.homes.get(segment) if segment not in self.aways else None
        return bool(home and home.hear_again(now, packet, source))

    def _read_query(self, packet: bytes) -> reader.Message | None:
        """Most come twice, once over each family."""
        for other, message in self._last_queries:
            if other == packet:
                return message
        message = reader.read(packet)
        self._last_queries = self._last_queries[1 - _LAST_QUERIES :] + [(packet, message)]
        return message

    def _read(self, now: int, arrival: "Arrival") -> int:
        """Returns the steps that it took."""
        segment, packet = arrival.link.segment, arrival.packet
        is_response = packet[2] & 0x80
        home, away = self.homes.get(segment) if is_response else None, self.aways.get(segment)
        if self._recognise(now, segment, packet, arrival.source):
            return 0
        # A slow CPU can hear of changes faster than it judges them, and each takes memory.
        backlogs = [len(each.offers.unjudged) for each in self.aways.values()]
        if home and max(backlogs + [len(home.table.changed)]) > _MOST_UNJUDGED:
            segment.limited += 1
            return 0
        message = reader.read(packet) if is_response else self._read_query(packet)
        if not message:
            segment.malformed += 1
            return 0
        steps = len(message.questions) + len(message.known) + len(message.records)
        records = message.records
        if away and records:
            away.offers.claims.hear(now, records)
            records = away.without_echoes(records) if home else records
        if home and not home.hear(now, None if away else packet, records, arrival.source):
            self.intake.hosts.strike(now, arrival.link, arrival.source)
        if away and not is_response:
            steps += away.questions.hear(now, arrival, message)
        return steps


def _is_leaving(away: Away) -> bool:
    return bool(away.offers.unjudged) or not away.voice.goodbyes.are_over()

"""Sharing's decisions. All its work is done in chores, and its packets spend only spare budget.

A *home* is a segment that shares, and an *away* one that may look.
"""

from gwagent.mdns import reader, scanner
from gwagent.mdns.agenda import SECOND
from gwagent.mdns.reader import Message
from gwagent.mdns.scanner import AAAA, NEITHER, PTR, RESPONSE, A
from gwagent.mdns.segment import PORT, Asker, Link, Segment
from gwagent.mdns.spare import Spare
from gwagent.share.claims import Claims
from gwagent.share.home import Home
from gwagent.share.intake import Arrival, Intake
from gwagent.share.outlet import Outlet
from gwagent.share.rules import Rule
from gwagent.share.table import ENUMERATION, Space, Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.net import Limits, Net
    from gwagent.settings.shapes import ShareSettings

_SWEEP_EVERY = 120 * SECOND
_RECENT_QUESTIONS = 512  # while a home has been asked this many in a second, it is asked no unknown name


class Relay:
    """The shares in force: a table for each home, and an outlet for each pair of home and away."""

    def __init__(self, net: "Net") -> None:
        self.rules: list[Rule] = []
        self.homes: dict[Segment, Home] = {}
        self.outlets: dict[Segment, list[Outlet]] = {}  # by their away segment
        self.space = Space()
        self.spare = Spare(net)
        self.intake = Intake(net, self._read)
        self._net = net
        self._claims: dict[Segment, Claims] = {}
        self._sweep_planned = False

    def configure(self, now: int, shares: "list[ShareSettings]", limits: "Limits") -> None:
        """Says goodbye for whatever these no longer allow. A share of unknown segments waits for them."""
        self.intake.hosts.resize(limits["lookup_rate"], limits["lookup_burst"])
        if shares != [rule.settings for rule in self.rules]:
            self.rules = [Rule(share) for share in shares]
        segments = self._net.segments
        pairs: dict[tuple[Segment, Segment], list[Rule]] = {}
        for rule in self.rules:
            for name in rule.settings["to"]:
                if name in segments and rule.settings["from"] in segments:
                    pairs.setdefault((segments[rule.settings["from"]], segments[name]), []).append(rule)
        self._set_outlets(now, pairs)
        for segment, home in list(self.homes.items()):
            self._set_home(now, home)
            if not home.outlets:
                del self.homes[segment]
        self.intake.serve(now, list(self.homes) + list(self.outlets))

    def _set_outlets(self, now: int, pairs: dict[tuple[Segment, Segment], list[Rule]]) -> None:
        old = {(each.table.segment, away): each for away in self.outlets for each in self.outlets[away]}
        self.outlets = {}
        for (home, away), rules in pairs.items():
            outlet = old.pop((home, away), None) or self._new_outlet(home, away)
            if rules != outlet.rules.each:
                outlet.rules.replace(rules)
                outlet.browsed_over = []
            outlet.review(now)
            self.outlets.setdefault(away, []).append(outlet)
        for (home, away), ended in old.items():
            ended.rules.replace([])
            ended.review(now)
            self._claims[away].release_all(home)
        self._claims = {away: self._claims[away] for away in self.outlets}

    def _new_outlet(self, home: Segment, away: Segment) -> Outlet:
        agenda, spare = self._net.chores, self.spare

        def on_cleared(now: int) -> None:
            for outlet in self.outlets.get(away, ()):
                outlet.reconsider_unchecked(now)
            claims.ask_away(now)

        if home not in self.homes:
            self.homes[home] = Home(home, self.space, agenda, spare)
        claims = self._claims[away] = self._claims.get(away) or Claims(away, agenda, spare, on_cleared)
        return Outlet(self.homes[home].table, away, claims, agenda, spare)

    def _set_home(self, now: int, home: Home) -> None:
        table = home.table
        outlets = [each for away in self.outlets for each in self.outlets[away] if each.table is table]
        rules = [rule for outlet in outlets for rule in outlet.rules.each]
        home.outlets = [(outlet, self._claims[outlet.away]) for outlet in outlets]
        table.types = {key for rule in rules for key in rule.types}
        table.hosts = {key for rule in rules for key in rule.hosts}
        table.audience = len(outlets)
        if outlets:
            table.sweep(now)
            home.pass_on_soon(now)
        else:
            table.clear()

    def browse(self, now: int) -> None:
        """Call when links may have come up. Only an SRV record ties a host's name to a shared service."""
        for home in self.homes.values():
            for outlet, claims in home.outlets:
                home_links, away_links = home.table.segment.links, outlet.away.links
                if outlet.browsed_over == home_links + away_links:
                    continue
                if outlet.browsed_over:  # other hosts may be there now
                    claims.release_all(home.table.segment)
                outlet.browsed_over = home_links + away_links
                rules = outlet.rules.each
                questions = [(key, PTR) for rule in rules for key in rule.types]
                questions += [(key, kind) for rule in rules for key in rule.hosts for kind in (A, AAAA)]
                if home_links and away_links:
                    home.asking.ask(now, questions)
                    outlet.offer_just_heard(now)
                    claims.ask_away(now)

    def receive(self, now: int, link: Link, packet: memoryview, size: int, source: bytes, port: int) -> None:
        """Takes any packet that the scanner found well formed, from a segment that takes part."""
        segment = link.segment
        purpose = scanner.purpose(packet)
        is_response = purpose == RESPONSE
        if purpose == NEITHER or not (is_response or segment in self.outlets):
            return
        if port != PORT and (is_response or not segment.takes_unicast(source, port)):
            return
        if segment in self.intake.budgets:
            self.intake.admit(now, link, packet[:size], source, port)

    def _read(self, now: int, arrival: Arrival) -> int:
        """Returns the steps that it took."""
        link, segment = arrival.link, arrival.link.segment
        if not self._sweep_planned:
            self._plan_sweep(now)
        message = reader.read(now, arrival.packet)
        if not message:
            segment.malformed += 1
            return 0
        is_at_home = arrival.packet[2] & 0x80 and segment in self.homes
        if is_at_home and not self.homes[segment].hear(now, message.records, arrival.source):
            self.intake.hosts.strike(now, link, arrival.source)
        steps = len(message.questions) + len(message.records)
        if segment in self.outlets:
            for key in self._claims[segment].hear(message.records) if message.records else ():
                for outlet in self.outlets[segment]:
                    outlet.give_way(now, key)
            for outlet in self.outlets[segment]:
                steps += self._on_questions(now, outlet, arrival, message)
            self._claims[segment].ask_away(now)
        return steps

    def _on_questions(self, now: int, outlet: Outlet, arrival: Arrival, message: Message) -> int:
        link, source, names = arrival.link, arrival.source, arrival.sender.names
        ident = arrival.packet[0] << 8 | arrival.packet[1]
        asking = self.homes[outlet.table.segment].asking
        afresh: list[tuple[bytes, int]] = []
        seen = set()
        steps = 0
        for question in message.questions:
            kinds = () if question.key in message.probed else outlet.rules.kinds_to_ask(question)
            if not kinds or (question.key, question.kind) in seen:
                continue
            seen.add((question.key, question.kind))
            name, key, kind, klass = question
            if not _is_known(outlet.table, key) and (key, kinds[0]) not in asking.recent:
                if not names.ready(now) or len(asking.recent) >= _RECENT_QUESTIONS:
                    self.intake.hosts.strike(now, link, source)
                    continue
                names.take(now)
            afresh += [(name, each) for each in kinds]
            steps += len(outlet.table.items) if kinds == (PTR,) else 0
            if not outlet.answer(
                now, Asker(now, link, source, arrival.port, ident, key, name, kind, klass, ())
            ):
                self.intake.hosts.strike(now, link, source)
        asking.ask(now, afresh)
        return steps

    def _plan_sweep(self, now: int) -> None:
        self._sweep_planned = True
        self._net.chores.after(now, _SWEEP_EVERY, self._sweep, None)

    def _sweep(self, now: int, _: None) -> None:
        self._sweep_planned = False
        for home in self.homes.values():
            home.table.sweep(now)
            home.pass_on_soon(now)
        has_rivals = [claims.sweep(now) for claims in self._claims.values()]
        if self.space.used or any(has_rivals):
            self._plan_sweep(now)


def _is_known(table: Table, key: bytes) -> bool:
    """Known names are few, and each is asked at most once a second, so nobody pays for them."""
    return key == ENUMERATION or any(
        key in keys for keys in (table.types, table.hosts, table.items, table.users)
    )

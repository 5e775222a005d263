"""A segment that shares: keeps its table true, and tells the segments that may look what has changed."""

from gwagent.mdns import reader
from gwagent.mdns.agenda import SECOND, age
from gwagent.mdns.scanner import AAAA, PTR, A
from gwagent.share import upkeep
from gwagent.share.asking import MOST_RECENT, Asking
from gwagent.share.entries import Service
from gwagent.share.inquiry import Inquiry, sign_of_life
from gwagent.share.names import ENUMERATION, is_type
from gwagent.share.table import Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.mdns.segment import Link, Segment
    from gwagent.share.commons import Commons
    from gwagent.share.entries import Entry, Held
    from gwagent.share.rules import Rules

    # For each segment that may look: what is told of a changed entry, its outlet, and what of any response.
    Audience = list[tuple[Callable[..., None], object, Callable[[int], None]]]


_SETTLE = 30  # for a device's records in separate packets, and for several answers to share one
_HOUR = 3600 * SECOND
_REPEATS, _REPEAT_BYTES = 256, 1500  # senders whose last response is remembered, and how long it may be


class Home:
    """One segment's table, and all that asks its devices."""

    def __init__(self, segment: "Segment", commons: "Commons") -> None:
        table = self.table = Table(segment, commons.space)
        self.asking = Asking(table, commons)
        self.inquiry = Inquiry(table, self.asking, commons, self._judge_anew)
        self.audience: Audience = []
        self.wanted = False  # an answer has been put off until a device is heard
        self._upkeep = upkeep.Upkeep(table, self.asking, self.inquiry, commons.space)
        self._commons = commons
        self._after = commons.after
        self._repeats: dict[bytes, tuple[bytes, list[tuple[Entry, Held, int]]]] = {}
        self._links: list[Link] = []
        self._prefixes: list[tuple[bytes, int]] = []
        self._round = 0
        self._is_settling = self._has_upkeep = False

    def follow(self, now: int, rules: "Rules") -> bool:
        """Call when the shares, the links or the prefixes may have changed. True if any has."""
        table, segment = self.table, self.table.segment
        prefixes = [(prefix.address, prefix.length) for prefix in segment.prefixes]
        if (rules.each, segment.links, prefixes) == (table.rules.each, self._links, self._prefixes):
            return False
        has_new_links = segment.links != self._links  # other devices may be there now
        if prefixes != self._prefixes:  # a device is asked for its new address before it is judged
            self._commons.in_pieces(now, self._follow_up, table.entries())
        table.rules, self._links, self._prefixes, self._repeats = rules, segment.links, prefixes, {}
        table.changed.update(table.entries())
        self._pass_on_soon(now)
        self.browse_anew(now, expect=has_new_links)
        return True

    def end(self) -> None:
        self._round += 1
        self.audience = []
        for entry in self.table.entries():
            self.table.remove(entry)

    def browse_anew(self, now: int, expect: bool) -> None:
        """At 0, 1, 3, 9 s and so on: a firewall rule or a switch port may come late."""
        if expect:
            self.inquiry.expect(
                now, [each for each in self.table.services.values() if self.table.is_shared(each)]
            )
        self._round += 1
        self._browse(now, (self._round, 0))

    def _browse(self, now: int, job: tuple[int, int]) -> None:
        number, elapsed = job
        if number != self._round:
            return
        rules = self.table.rules
        types = rules.types | {key for key in self.table.by_type if rules.has_type(key)}
        questions = [(key, PTR) for key in [ENUMERATION] * bool(rules.with_all_types) + sorted(types)]
        unheard = [key for key in sorted(rules.hosts) if key not in self.table.hosts]
        self.asking.ask(now, questions + [(key, kind) for key in unheard for kind in (A, AAAA)], hurry=True)
        pause = min(2 * elapsed or SECOND, _HOUR)
        self._after(now, pause, self._browse, (number, min(elapsed + pause, _HOUR)))

    def hear_again(self, now: int, packet: bytes | memoryview, sender: bytes) -> bool:
        """Nearly every response is its sender's last one again, and need not be read. True if this is."""
        last = self._repeats.get(sender)
        if not last or packet != last[0]:
            return False
        for entry, record, _ in last[1]:
            if not (record.is_held and entry.is_held):
                return False
        for entry, record, ttl in last[1]:
            record.heard, record.ttl = now, ttl
            if entry.heard != now or entry in self.asking.awaited:
                self._note_life(now, entry)
        self._after_hearing(now)
        return True

    def hear(self, now: int, packet: bytes | None, records: "list[reader.Record]", sender: bytes) -> bool:
        """False if the table had no room for something shared. The packet, if given, may be remembered."""
        table, refusals = self.table, self.table.refusals
        learnt = table.learn(now, records, sender)
        for entry, _ in learnt:
            self._note_life(now, entry)
        if table.rules.with_all_types or table.is_looked_at:
            listed = [
                each.data for each in records if each.key == ENUMERATION and each.kind == PTR and each.ttl
            ]
            for name in listed[: max(0, MOST_RECENT - len(self.asking.recent))]:
                is_wanted = table.rules.has_type(name.lower()) or (
                    table.is_looked_at and is_type(name.lower())
                )
                if is_wanted and name.lower() not in table.by_type:
                    self.asking.ask(now, [(name, PTR)])
        self._remember(packet if len(learnt) == len(records) else None, sender, learnt)
        self._after_hearing(now)
        if not self._has_upkeep and learnt:
            self._has_upkeep = True
            self._after(now, upkeep.EVERY, self._keep_up, None)
        return table.refusals == refusals

    def _remember(self, packet: bytes | None, sender: bytes, learnt: "list[tuple[Entry, Held]]") -> None:
        """Only a response that would do nothing but renew its records."""
        self._repeats.pop(sender, None)
        records = {record for _, record in learnt}
        for entry, record in learnt:
            rivals = [each for each in entry.of_kind(record.kind) if each not in records]
            if rivals and record.kind != PTR:
                for other in [at for each in rivals for at in each.senders or getattr(entry, "senders", ())]:
                    self._repeats.pop(other, None)
                return
        if packet and learnt and len(packet) <= _REPEAT_BYTES and len(self._repeats) < _REPEATS:
            self._repeats[sender] = (packet, [(entry, record, record.ttl) for entry, record in learnt])

    def _note_life(self, now: int, entry: "Entry") -> None:
        entry.heard = now
        if self.asking.awaited.pop(entry, None):
            self.inquiry.doubtful.discard(entry)
        elif entry.is_silent:
            entry.is_silent = False
            self.table.changed.add(entry)

    def _after_hearing(self, now: int) -> None:
        self._commons.heard += 1
        if self.wanted and not self.asking.awaited:  # no further answer is due, so none is worth waiting for
            self.wanted = False
            self._after(now, 0, self._serve, None)
        self._pass_on_soon(now)

    def _serve(self, now: int, _: None = None) -> None:
        self.wanted = False
        for _judge, _outlet, serve in self.audience:
            serve(now)

    def _pass_on_soon(self, now: int) -> None:
        if (self.wanted or self.table.changed) and not self._is_settling:
            self._is_settling = True
            self._after(now, _SETTLE, self._pass_on, None)

    def _pass_on(self, now: int, _: None) -> None:
        self._is_settling = False
        changed, self.table.changed = self.table.changed, set()
        hosts = [entry for entry in changed if not isinstance(entry, Service)]
        changed.update([user for host in hosts for user in self.table.by_target.get(host.key, ())])
        # Services go first: their announcements carry their hosts' addresses.
        self._commons.in_pieces(now, self._follow_up, list(changed.difference(hosts)) + hosts)
        if self.wanted:
            self._serve(now)

    def _follow_up(self, now: int, entries: "list[Entry]") -> None:
        for entry in entries:
            if entry.scans and not entry.is_silent:
                entry.scans = 0
            is_wanted = self.table.is_looked_at or self.table.is_shared(entry)
            if entry.is_held and not entry.is_silent and is_wanted:
                self.inquiry.chase(now, entry)
            for judge_soon, outlet, _ in self.audience:
                judge_soon(now, outlet, entry)

    def _judge_anew(self, now: int, entry: "Entry") -> None:
        users = [] if isinstance(entry, Service) else self.table.by_target.get(entry.key, [])
        self._pass_on_soon(now)
        for judge_soon, outlet, _ in self.audience:
            for affected in users + [entry]:
                judge_soon(now, outlet, affected)

    def check_on(self, now: int, entry: "Entry") -> None:
        if self.inquiry.expect(now, [entry]):
            self.asking.ask(now, sign_of_life(entry))

    def _keep_up(self, now: int, _: None) -> None:
        entries, space = self.table.entries(), self._commons.space
        self._has_upkeep = bool(entries)
        if entries:
            self._after(now, upkeep.EVERY, self._keep_up, None)
        if space.was_full is not None and age(now, space.was_full) > _HOUR:
            space.was_full = None
        self._repeats = {
            at: last for at, last in self._repeats.items() if all(each[0].is_held for each in last[1])
        }
        self._commons.in_pieces(now, self._visit, entries)

    def _visit(self, now: int, entries: "list[Entry]") -> None:
        for entry in entries:
            if entry.is_held:
                self._upkeep.visit(now, entry)
            if age(now, self._commons.space.lacked_names) < 2 * upkeep.EVERY:  # there may be room by now
                self._judge_anew(now, entry)
        self._pass_on_soon(now)

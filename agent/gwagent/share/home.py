"""A segment that shares: learns from its responses, asks for what they lack, and passes them on."""

from gwagent.mdns.agenda import WRAP, Agenda
from gwagent.mdns.reader import Record
from gwagent.mdns.segment import Segment
from gwagent.mdns.spare import Spare
from gwagent.share.asking import Asking
from gwagent.share.claims import Claims
from gwagent.share.outlet import Outlet
from gwagent.share.table import INSTANCE, Item, Space, Table

_SETTLE = 50  # for a device's records in separate packets, and its copy over the other family
_ASK_AGAIN = 1100  # an owner does not repeat within a second what it has just sent
_TRIES, _TRIES_WITHIN = 4, 10000  # so that a device that never sends a part is not asked for ever


class Home:
    """One segment's table, and the outlets that it feeds."""

    def __init__(self, segment: Segment, space: Space, agenda: Agenda, spare: Spare) -> None:
        self.table = Table(segment, space)
        self.asking = Asking(segment, agenda, spare)
        self.outlets: list[tuple[Outlet, Claims]] = []
        self._agenda = agenda
        self._settling = False

    def hear(self, now: int, records: list[Record], sender: bytes) -> bool:
        """False if the table had no room for something."""
        fits = True
        # Goodbyes last: one for a record that the same packet replaces then matches nothing.
        for record in records:
            if record.ttl:
                fits &= self.table.learn(now, record, sender)
        for record in records:
            if not record.ttl:
                self.table.learn(now, record, sender)
        self.pass_on_soon(now)
        return fits

    def pass_on_soon(self, now: int) -> None:
        if self.table.touched and not self._settling:
            self._settling = True
            self._agenda.after(now, _SETTLE, self._pass_on, None)

    def _pass_on(self, now: int, _: None) -> None:
        self._settling = False
        table = self.table
        keys, table.touched = table.touched, set()
        for key in list(keys):
            for instance in table.users.get(key, ()):
                if instance.incomplete or key not in table.items:  # it waited for this host, or has lost it
                    keys.add(instance.key)
        for key in keys:
            item = table.items.get(key)
            if item and item.role == INSTANCE:
                self._complete(now, item)
        for outlet, claims in self.outlets:
            outlet.consider_all(now, keys)
            claims.ask_away(now)

    def _complete(self, now: int, instance: Item) -> None:
        instance.incomplete = bool(self.table.missing(now, instance))
        if not instance.incomplete:
            return
        if instance.chased is None or now - instance.chased & WRAP > _TRIES_WITHIN:
            instance.chased, instance.tries = now, 0
            self._agenda.after(now, _ASK_AGAIN, self._ask_for_missing, instance)
        if instance.tries < _TRIES:
            instance.tries += 1
            self._ask_for_missing(now, instance)

    def _ask_for_missing(self, now: int, instance: Item) -> None:
        if self.table.items.get(instance.key) is instance:
            self.asking.ask(now, self.table.missing(now, instance))

"""What may cross from one home segment to one away segment. Every check of that is here."""

from gwagent.base import ip
from gwagent.mdns.reader import Question, Record, parent
from gwagent.mdns.scanner import AAAA, ANY, PTR, SRV, TXT, A, is_candidate
from gwagent.mdns.segment import Segment
from gwagent.settings.presets import types_of
from gwagent.share.table import ENUMERATION, HOST, LISTING, SUBTYPE, Item, Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.settings.shapes import ShareSettings


def _key(name: str) -> bytes:
    return b"".join([bytes((len(label),)) + label.encode() for label in (name + ".local.").split(".")])


class Rule:
    """One share of the config, with its names as keys."""

    def __init__(self, settings: "ShareSettings") -> None:
        self.settings = settings
        self.types = [_key(name) for name in types_of(settings["service"])]
        self.hosts = [_key(name) for name in settings["host"]]
        self.prefixes = ip.prefixes(" ".join(settings["address"]))

    def admits(self, address: bytes) -> bool:
        for prefix in self.prefixes:
            if prefix.holds(address):
                return True
        return not self.prefixes


_NONE: list[Rule] = []


class Rules:
    """The shares between two segments, applied to the home's table."""

    def __init__(self, table: Table, away: Segment) -> None:
        self.each: list[Rule] = []
        self._by_type: dict[bytes, list[Rule]] = {}
        self._table = table
        self._away = away

    def replace(self, rules: list[Rule]) -> None:
        self.each, self._by_type = rules, {}
        for rule in rules:
            for kind in rule.types:
                self._by_type.setdefault(kind, []).append(rule)

    def _of_type(self, kind: bytes) -> list[Rule]:
        return self._by_type.get(kind, _NONE)

    def _listing(self, key: bytes) -> list[Rule]:
        return [rule for rule in self.each if key in rule.hosts]

    def _of_host(self, key: bytes) -> list[Rule]:
        rules = self._listing(key) if key in self._table.hosts else []
        for instance in self._table.users.get(key, ()):
            rules += self._of_type(instance.type)
        return rules

    def addresses(self, key: bytes, rules: list[Rule]) -> list[Record]:
        """A host's addresses that any of the rules admits, expired ones too."""
        host = self._table.items.get(key)
        admitted = []
        for record in host.records if host else ():
            for rule in rules:
                if rule.admits(record.data) and self._table.usable(record.data):
                    admitted.append(record)
                    break
        return admitted

    def standing(self, item: Item | None) -> list[Record]:
        """Those of an item's records that may cross, expired ones too. A service is judged by its address."""
        if not item:
            return []
        if item.role == HOST:
            return self.addresses(item.key, self._of_host(item.key))
        rules = self._of_type(item.type)
        if item.role == LISTING:
            return item.records if self._shows_type(item.type, rules) else []
        return item.records if self.addresses(item.target, rules) else []

    def _shows_type(self, kind: bytes, rules: list[Rule]) -> bool:
        if any(not rule.prefixes for rule in rules):
            return True
        return any(
            self.addresses(item.target, rules) for item in self._table.items.values() if item.type == kind
        )

    def kinds_to_ask(self, question: Question) -> tuple[int, ...]:
        """The types with which a question from away is asked afresh at home; none if it does not cross."""
        key, kind = question.key, question.kind
        above = parent(key)
        if kind in (PTR, ANY):
            browsed = parent(above) if above.startswith(SUBTYPE) else key
            if self._of_type(browsed) or (key == ENUMERATION and any(rule.types for rule in self.each)):
                return (PTR,)
        if kind in (SRV, TXT, ANY) and self._of_type(above):
            return (SRV, TXT)
        if kind in (A, AAAA, ANY) and self._shares_host(key):
            return (A, AAAA)
        return ()

    def _shares_host(self, key: bytes) -> bool:
        if is_candidate(key) and self._table.segment in self._away.sees:  # the proxy answers for it
            return False
        rules = self._of_host(key)
        is_excluded = key in self._table.items and not self.addresses(key, rules)
        return bool(rules) and not (is_excluded and key not in self._table.hosts)

"""U-NAPTR (RFC 4848, RFC 3958): from a domain to the URIs of a service, best first."""

from gwagent.base import names
from gwagent.errors import Failure
from gwagent.lis.resolver import NAPTR, Naptr, Resolver, Withheld

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_MAX_DEPTH, _MAX_QUERIES, _MAX_RECORDS = 8, 16, 8


def constant_uri(regexp: str) -> str:
    """The URI in the only regexp that U-NAPTR allows (RFC 4848 §2.2), or in its common misspelling."""
    for start in ("!.*!", "!^.*$!"):
        if regexp.startswith(start) and regexp.endswith("!"):
            return regexp[len(start) : -1].replace("\\!", "!")
    return ""


def _flaw(record: Naptr) -> str:
    """Why the record can neither give a URI nor delegate, if it cannot."""
    if record.flags not in (b"", b"u"):  # RFC 5986 §6.3
        return 'its flag must be "u", or empty to delegate'
    if record.regexp and record.replacement:  # RFC 3403 §4.1
        return "it has both a regexp and a replacement"
    if record.flags:
        has_uri = constant_uri(names.ascii_text(record.regexp))
        return "" if has_uri else 'flag "u" needs a regexp of the form !.*!URI!'
    if record.regexp:
        return 'a regexp needs flag "u"'
    return "" if names.domain(record.replacement) else "an empty flag needs a domain as its replacement"


def _rank(naptr: Naptr, favourite: str) -> tuple[int, int, bool, bytes, str]:
    """RFC 3403 §4.1. Ties fall the same way however the server rotates its records."""
    is_other = bool(favourite) and constant_uri(names.ascii_text(naptr.regexp)) != favourite
    return naptr.order, naptr.preference, is_other, naptr.regexp, naptr.replacement


class Walk:
    """One search from a domain through its delegations, with the least TTL that it met."""

    def __init__(
        self,
        resolver: Resolver,
        note: "Callable[[str], object]",
        service: str = "LIS:HELD",
        *,
        detailed: bool = False,
    ) -> None:
        """`detailed` notes every record too, those of other services included."""
        self.ttl = 86400
        self.troubled = False  # a server failed, so what was not found may yet exist
        self.favourite = ""  # the URI that goes first among records of equal rank
        self.shared: list[str] = []  # the names that have records of other services too
        self._resolver = resolver
        self._note = note
        self._service = service
        self._detailed = detailed
        self._asked: list[str] = []

    def _offers(self, record: Naptr) -> bool:
        application, protocol = self._service.lower().split(":")
        fields = record.service.split(":")
        return fields[0] == application and protocol in fields[1:]  # RFC 3958 §2.2.2

    def _choose(self, name: str, records: list[Naptr]) -> list[Naptr]:
        """Those to follow, best first. Says why any other is skipped."""
        chosen = []
        offers = 0
        for naptr in sorted(records, key=lambda each: _rank(each, self.favourite)):
            is_offer = self._offers(naptr)
            offers += is_offer
            if not is_offer:
                flaw = "its service is not " + self._service
            elif offers > _MAX_RECORDS:
                flaw = "only the first %d are tried" % _MAX_RECORDS
            else:
                flaw = _flaw(naptr)
            if not flaw:
                chosen.append(naptr)
            if self._detailed:
                self._note(naptr.line())
                if not flaw and naptr.regexp.startswith(b"!^"):
                    self._note(name + ": accepted here, but RFC 4848 allows only !.*!URI!")
            if flaw and (self._detailed or (is_offer and offers <= _MAX_RECORDS)):
                self._note("%s: record %d %d is skipped: %s" % (name, naptr.order, naptr.preference, flaw))
        return chosen

    def _records(self, name: str) -> list[Naptr]:
        try:
            answer = self._resolver.query(name, NAPTR)
        except Failure as failure:
            self.troubled |= not isinstance(failure, Withheld)
            self._note("%s: %s" % (name, failure))
            return []
        story, records = answer.story, [Naptr(record) for record in answer.records]
        count = len([record for record in records if self._offers(record)])
        if count < len(records):
            self.shared.append(name)
        if records:
            story += "%s NAPTR record%s for %s" % (count or "no", "" if count == 1 else "s", self._service)
        if count > _MAX_RECORDS:
            story += "; only the first %d are tried" % _MAX_RECORDS
        self._note("%s: %s" % (name, story))
        if count:
            self.ttl = min(self.ttl, answer.ttl)
        if self._detailed:
            for alias in answer.aliases:
                self._note(alias)
        return self._choose(name, records)

    def uris(self, name: str, path: tuple[str, ...] = ()) -> "Iterator[str]":
        """Lazy: a dead end or a failed URI leads on to the next record, of any order (RFC 3958 §2.2.4)."""
        if name in path:
            self._note(name + ": a delegation loop")
        elif len(path) >= _MAX_DEPTH or len(self._asked) >= _MAX_QUERIES:
            self._note(name + ": not asked, after too many delegations")
        elif name not in self._asked:
            self._asked.append(name)
            for record in self._records(name):
                if record.flags:
                    yield constant_uri(names.ascii_text(record.regexp))
                else:
                    self._note("%s: delegates to %s" % (name, record.replacement))
                    yield from self.uris(record.replacement, path + (name,))

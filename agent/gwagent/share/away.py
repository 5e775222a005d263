"""A segment that may look: wires its offers, its questions and its voice together."""

from gwagent.base.ip import is_link_local
from gwagent.mdns.agenda import SECOND, age
from gwagent.mdns.scanner import AAAA, PTR, SRV, TXT, A
from gwagent.share.offer import Outlet
from gwagent.share.offers import Offers
from gwagent.share.questions import Questions
from gwagent.share.rules import Rule, Rules
from gwagent.share.voice import Voice
from gwagent.share.wants import Wants

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.hosts import Hosts
    from gwagent.mdns.reader import Record
    from gwagent.mdns.segment import Link, Segment
    from gwagent.share.commons import Commons
    from gwagent.share.goodbyes import Goodbye
    from gwagent.share.home import Home
    from gwagent.share.offer import Offer, Parts

_WHOLE_AFTER, _LISTED_AFTER = 3 * SECOND, 9 * SECOND
_HEARD_WITHIN = 12 * SECOND  # each device was asked when the round began


class Away:
    """One segment, and all that the homes offer it."""

    def __init__(self, segment: "Segment", commons: "Commons", hosts: "Hosts") -> None:
        self.segment = segment
        self.voice = Voice(segment, commons)
        self.wants = Wants(segment, commons, self.voice)
        self.offers = Offers(segment, commons, self.voice, self.wants)
        self.questions = Questions(segment, commons, hosts, self.offers, self.wants, self.voice)
        self.voice.goodbyes.is_back = self._is_back
        self._commons = commons
        self._links: list[Link] = []
        self._round = 0

    def follow(self, now: int, shares: "dict[Home, list[Rule]]", renumbered: "list[Home]") -> None:
        """Call when the shares or the links may have changed. Says goodbye for what they no longer allow."""
        offers = self.offers
        old = {outlet.home: outlet for outlet in offers.outlets}
        offers.outlets = [old.get(home) or Outlet(home) for home in shares]
        for outlet in offers.outlets + [outlet for home, outlet in old.items() if home not in shares]:
            rules = shares.get(outlet.home, [])
            if rules != outlet.rules.each or outlet.home in renumbered:
                outlet.rules = Rules(rules)
                offers.review(now, outlet)
        has_new_links, self._links = self.segment.links != self._links, self.segment.links
        if has_new_links:  # other hosts may be there now, so each offer waits until its names are found free
            for offer in offers.each():
                offers.claims.ask_again(now, offer, hold_back=True)
                offers.judge_soon(now, offer.outlet, offer.entry)
        if has_new_links or set(shares).difference(old):
            self.announce_anew(now)

    def announce_anew(self, now: int) -> None:
        """A switch port or a firewall may have kept our first packets from browsers that ask no more."""
        self._round += 1
        self._commons.after(now, _WHOLE_AFTER, self._announce, (self._round, True))
        self._commons.after(now, _LISTED_AFTER, self._announce, (self._round, False))

    def _announce(self, now: int, job: tuple[int, bool]) -> None:
        number, is_whole = job
        if number == self._round:
            self._commons.in_pieces(
                now, lambda at, some: self._repeat(at, some, is_whole), self.offers.each()
            )

    def _repeat(self, now: int, offers: "list[Offer]", is_whole: bool) -> None:
        for offer in offers:
            if is_whole:
                self.offers.claims.ask_again(now, offer, hold_back=False)
            if not offer.was_said or age(now, offer.entry.heard) > _HEARD_WITHIN:
                continue
            pointers: Parts = {record.key for record in offer.records if record.kind == PTR}
            for link in self.segment.links:
                if offer.kind == SRV:
                    self.voice.owe(now, offer, link, pointers | {SRV, TXT} if is_whole else pointers)
                elif is_whole and not offer.users:
                    self.voice.owe(now, offer, link, {A})

    def without_echoes(self, records: "list[Record]") -> "list[Record]":
        """What another gateway repeats here from one of our homes is no device of this segment's."""
        addresses = [each.data for each in records if each.kind in (A, AAAA) and not is_link_local(each.data)]
        if addresses and all(
            any(each.home.table.segment.holds(at) for each in self.offers.outlets) for at in addresses
        ):
            return []
        kept = []
        for record in records:
            offers = self.offers.hosts if record.kind in (A, AAAA) else self.offers.services
            offer = offers.get(record.data.lower() if record.kind == PTR else record.key)
            kept += [] if offer and not offer.is_taken() else [record]
        return kept

    def _is_back(self, goodbye: "Goodbye") -> bool:
        """Whether it would end what is there again, from a home or from a host away."""
        key, name, kind, _ = goodbye
        offer = (self.offers.services if kind in (PTR, SRV, TXT) else self.offers.hosts).get(key)
        if offer and offer.was_said and (kind != PTR or any(each.name == name for each in offer.records)):
            return True
        return kind in (PTR, TXT) and (SRV, key) in self.offers.claims.heard

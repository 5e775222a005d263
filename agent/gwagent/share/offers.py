"""Keeps what one away segment is offered in step with the homes' tables and the shares."""

from gwagent.mdns.reader import parent
from gwagent.mdns.scanner import PTR, SRV, TARGET, TXT, A
from gwagent.share import names, verdicts
from gwagent.share.claims import FREE, Claims
from gwagent.share.entries import Service
from gwagent.share.offer import Offer
from gwagent.share.rules import admitted
from gwagent.share.space import NAMES_IN_ALL
from gwagent.share.verdicts import CHECKING, OFFERED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.segment import Segment
    from gwagent.share.commons import Commons
    from gwagent.share.entries import Entry, Held
    from gwagent.share.offer import Outlet, Parts
    from gwagent.share.voice import Voice
    from gwagent.share.wants import Wants

_PIECE = 8  # entries that are judged in one chore


class Offers:
    """Each entry of a shared type or name is either on offer here, or withheld with a reason."""

    def __init__(self, away: "Segment", commons: "Commons", voice: "Voice", wants: "Wants") -> None:
        self.outlets: list[Outlet] = []
        self.claims = Claims(away, commons, self._on_claim)
        self.services: dict[bytes, Offer] = self.claims.staked[SRV]  # type: ignore[assignment]
        self.hosts: dict[bytes, Offer] = self.claims.staked[A]  # type: ignore[assignment]
        self.by_type: dict[bytes, list[Offer]] = {}  # the services that have been announced
        self.withheld: dict[Entry, str] = {}
        self.unjudged: dict[Entry, Outlet] = {}
        self._order: list[Entry] = []
        self._unreviewed = 0
        self._aliased: dict[Offer, Service] = {}
        self._commons = commons
        self._voice = voice
        self._wants = wants

    def each(self) -> list[Offer]:
        return list(self.services.values()) + list(self.hosts.values())

    def judge_soon(self, now: int, outlet: "Outlet", entry: "Entry") -> None:
        if entry not in self.unjudged:
            if not self._order:
                self._commons.after(now, 0, self._judge_some, None)
            self.unjudged[entry] = outlet
            self._order.append(entry)

    def review(self, now: int, outlet: "Outlet") -> None:
        """After a change of the shares or the prefixes. Nothing is said until all has been judged anew."""
        offered = [offer.entry for offer in self.each() if offer.outlet is outlet]
        gone = [entry for entry in self.withheld if not entry.is_held]
        for entries in (offered, gone, outlet.home.table.entries()):  # one list might not find room
            for entry in entries:
                self.judge_soon(now, outlet, entry)
        self._unreviewed = len(self._order)
        self._voice.hold(now, bool(self._unreviewed))

    def _judge_some(self, now: int, _: None) -> None:
        entries, self._order = self._order[:_PIECE], self._order[_PIECE:]
        if self._order:
            self._commons.after(now, 0, self._judge_some, None)
        if self._unreviewed:
            self._unreviewed = max(0, self._unreviewed - _PIECE)
            self._voice.hold(now, bool(self._unreviewed))
        for entry, outlet in [(entry, self.unjudged.pop(entry)) for entry in entries]:
            if isinstance(entry, Service):
                verdict = self._judge_service(now, outlet, entry)
                offer = self.services.get(entry.key)
                if offer and offer.is_paused and offer.host in self._aliased:
                    offer.host.is_paused = True  # its addresses are judged only with its service
            else:
                verdict = self._judge_host(now, outlet, entry)
            if verdict in (OFFERED, verdicts.UNSHARED):
                self.withheld.pop(entry, None)
            else:
                self.withheld[entry] = verdict

    def _on_claim(self, now: int, offer: Offer) -> None:
        """Its name is free or taken now, which concerns all that would go by it."""
        if offer in self._aliased:
            self.judge_soon(now, offer.outlet, self._aliased[offer])
        for outlet in self.outlets:
            table = outlet.home.table
            named = (table.services if offer.kind == SRV else table.hosts).get(offer.key)
            users = table.by_target.get(offer.key, []) if offer.kind == A else []
            for entry in users + ([named] if named else []):
                self.judge_soon(now, outlet, entry)

    def _judge_service(self, now: int, outlet: "Outlet", service: Service) -> str:
        verdict = verdicts.judge(outlet, service)
        offer = self.services.get(service.key)
        if offer and offer.entry is not service:
            if verdict != OFFERED:
                return verdict
            if offer.entry.is_held and not self._outranks(outlet, offer):
                offer.outlet.home.check_on(now, offer.entry)
                return verdicts.OTHER_HOME
            self._withdraw(now, offer)
            offer = None
        if verdict == OFFERED:
            return self._offer(now, outlet, service, offer)
        if offer and verdict == CHECKING:
            offer.is_paused = True
        elif offer:
            self._withdraw(now, offer)
        return verdict

    def _outranks(self, outlet: "Outlet", offer: Offer) -> bool:
        """Of two homes that answer one browse, the earlier share's wins, so that no restart swaps them."""
        holder, ours = offer.outlet.rules.each, outlet.rules.each
        return not offer.was_said and bool(holder) and ours[0].settings["line"] < holder[0].settings["line"]

    def _offer(self, now: int, outlet: "Outlet", service: Service, offer: Offer | None) -> str:
        assert service.srv
        if not offer and self._is_full(now):
            return verdicts.FULL
        is_new = not offer
        offer = offer or Offer(outlet, service, service.name, service.key, SRV)
        old_host, old_records, was_paused = offer.host, offer.records, offer.is_paused
        host = self._lead_to_host(now, offer, service)
        self.claims.restate(now, offer, service.srv.data[:TARGET] + host.name if host else b"")
        if is_new:
            self.claims.stake(now, offer)
        offer.is_paused = not host or offer.state != FREE or host.state != FREE
        if offer.is_taken():  # with no goodbye, which would hit its new owner's records
            self._unlist(offer)
            return verdicts.NAME_TAKEN
        if offer.is_paused:
            is_taken = host.is_taken() if host else names.alias(service.key, service.target) in self.hosts
            return verdicts.NAME_TAKEN if is_taken else CHECKING
        assert host
        offer.records = service.records
        if not offer.type:  # it was paused, as each is until its name is free
            offer.type = service.type
            if offer.type not in self.by_type:
                self._voice.list_new_type(now, parent(offer.name))
            self.by_type.setdefault(offer.type, []).append(offer)
        if was_paused or host is not old_host:
            old_records = [record for record in old_records if record not in offer.records]
        self._say_changes(now, offer, host, old_records)
        return OFFERED

    def _is_full(self, now: int) -> bool:
        space = self._commons.space
        if space.names >= NAMES_IN_ALL:
            space.was_full = space.lacked_names = now
        return space.names >= NAMES_IN_ALL

    def _say_changes(self, now: int, offer: Offer, host: Offer, old: "list[Held]") -> None:
        """A new SRV, TXT or address flushes the old. At a goodbye for one, Android drops the service."""
        lost, new = set(old).difference(offer.records), set(offer.records).difference(old)
        if self._voice.goodbyes.have_room():  # a device can give up subtypes faster than we can say so
            self._voice.goodbyes.add(now, offer, [record for record in lost if record.kind == PTR])
        parts: Parts = {record.key if record.kind == PTR else record.kind for record in new}
        if parts - {TXT}:
            parts |= {offer.type, SRV, TXT}
        elif any(record.kind == TXT for record in lost):
            parts.add(TXT)
        if self._update_addresses(host) and SRV not in parts:
            self._wants.announce(now, host, {A})
        if parts:
            self._wants.announce(now, offer, parts)

    def _lead_to_host(self, now: int, offer: Offer, service: Service) -> Offer | None:
        """To its host's own name if that can cross, or else to one of ours. None while that is unclear."""
        outlet = offer.outlet
        table, chased = outlet.home.table, outlet.home.inquiry.chased
        entry, is_contested = table.hosts[service.target], table.addresses_of(service)[1]
        is_aliased = offer.host in self._aliased
        if is_contested and offer.host and not is_aliased and (entry in chased or service in chased):
            return None  # it may be one device that has moved
        own = None
        if names.is_local(entry.key) and not is_contested:
            own = self._host_named(now, outlet, entry, entry.name, entry.key)
        if own and (own.state == FREE or not (own.is_taken() or is_aliased)):
            host, own = own, None
        else:
            key = names.alias(service.key, entry.key)
            alias = self._host_named(now, outlet, entry, key, key, service)
            if not alias:
                self._let_go(now, own, b"")
                return None
            host = alias
        old = (offer.host, offer.passed_over)
        if old != (host, own):
            offer.host, offer.passed_over = host, own
            for each in (host, own) if own else (host,):
                each.users[service.type] = each.users.get(service.type, 0) + 1
            for former in old:
                self._let_go(now, former, service.type)
        return host

    def _host_named(
        self,
        now: int,
        outlet: "Outlet",
        entry: "Entry",
        name: bytes,
        key: bytes,
        service: Service | None = None,
    ) -> Offer | None:
        """None if the name is another's: the first keeps it for as long as it answers."""
        host = self.hosts.get(key)
        if not host:
            host = Offer(outlet, entry, name, key, A)
            host.users = {}
            if service:
                self._aliased[host] = service
            self.claims.stake(now, host)
        elif host.outlet is not outlet or self._aliased.get(host) is not service:
            host.outlet.home.check_on(now, host.entry)
            return None
        host.entry = entry
        return host

    def _update_addresses(self, host: Offer) -> bool:
        """To those that any share that needs this host admits. True if they have changed."""
        table, rules = host.outlet.home.table, host.outlet.rules
        service = self._aliased.get(host)
        addresses = table.addresses_of(service)[0] if service else host.entry.records
        needing = [rule for kind in host.users for rule in rules.of_type(kind)]
        addresses = admitted(table.usable(addresses), needing + ([] if service else rules.of_host(host.key)))
        host.is_paused = not addresses
        if not addresses or addresses == host.records:
            return False
        host.records = addresses
        return True

    def _let_go(self, now: int, host: Offer | None, kind: bytes, with_goodbye: bool = False) -> None:
        """A service of that type no longer needs it."""
        if not host:
            return
        if kind:
            host.users[kind] -= 1
            if not host.users[kind]:
                del host.users[kind]
        is_named = host not in self._aliased and verdicts.judge(host.outlet, host.entry) == OFFERED
        if host.users or is_named:
            if self._update_addresses(host):
                self._wants.announce(now, host, {A})
            return
        if with_goodbye and not host.is_taken():
            self._voice.goodbyes.add(now, host, host.records)
        self._aliased.pop(host, None)
        self.claims.drop(host)
        self._on_claim(now, host)

    def _judge_host(self, now: int, outlet: "Outlet", entry: "Entry") -> str:
        """A host that a share names. One that a service leads to is judged with that service."""
        verdict = verdicts.judge(outlet, entry)
        host = self.hosts.get(entry.key)
        if verdict != OFFERED:
            if host and host.entry is entry:
                self._let_go(now, host, b"", with_goodbye=True)
            return verdict
        if not host and self._is_full(now):
            return verdicts.FULL
        host = self._host_named(now, outlet, entry, entry.name, entry.key)
        if not host:
            return verdicts.OTHER_HOME
        if host.state != FREE:
            return verdicts.NAME_TAKEN if host.is_taken() else CHECKING
        if self._update_addresses(host) or (entry in self.withheld and not host.users):
            self._wants.announce(now, host, {A})
        return OFFERED

    def _unlist(self, offer: Offer) -> None:
        if offer.type:
            self.by_type[offer.type].remove(offer)
            if not self.by_type[offer.type]:
                del self.by_type[offer.type]
            offer.type, offer.was_said = b"", False

    def _withdraw(self, now: int, offer: Offer) -> None:
        if not offer.is_taken():
            self._voice.goodbyes.add(now, offer, offer.records)
        self._unlist(offer)
        self.claims.drop(offer)
        for host in (offer.host, offer.passed_over):
            self._let_go(now, host, parent(offer.key), with_goodbye=True)
        self._on_claim(now, offer)

"""Devices that answer as RFC 6762 says, and only what reaches them."""

import hashlib
import math
import random
import time
import uuid
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

from dnslib import AAAA, PTR, QTYPE, RR, SRV, TXT, A, DNSHeader, DNSRecord

from tools.bench import messages, packets
from tools.bench.air import FAMILIES, Air, Frame
from tools.bench.messages import Question, Record

CAST = "_googlecast._tcp.local."
TYPES = "_services._dns-sd._udp.local."
FIRST_HOST = 30
DELAY, DELAY_AFTER_TC = (0.02, 0.12), (0.4, 0.5)  # §6 and §7.2


class Device:
    """One service, with the names and the TXT record of a Cast device."""

    def __init__(self, air: Air, number: int, service: str = CAST, subtypes: Sequence[str] = ()) -> None:
        self.air = air
        self.host = FIRST_HOST + number
        digest = hashlib.sha256(b"%d" % number).digest()
        identity = uuid.UUID(bytes=digest[:16])
        instance, target = f"Chromecast-{identity.hex}.{service}", f"{identity}.local."
        text = (
            f"id={identity.hex} cd={digest[16:].hex().upper()} rm={digest[8:16].hex().upper()} ve=05 "
            f"md=Chromecast ic=/setup/icon.png fn=Room-{number}-speaker ca=201221 st=0 "
            f"bs=FA8FCA{digest[:3].hex().upper()} nf=1 rs="
        )
        records = [
            *(RR(name, QTYPE.PTR, ttl=4500, rdata=PTR(instance)) for name in (service, *subtypes)),
            RR(instance, QTYPE.TXT, packets.FLUSH, 4500, TXT(text.split())),
            RR(instance, QTYPE.SRV, packets.FLUSH, 120, SRV(0, 0, 8009, target)),
            RR(target, QTYPE.A, packets.FLUSH, 120, A(air.ipv4(self.host))),
            RR(target, QTYPE.AAAA, packets.FLUSH, 120, AAAA(air.ipv6(self.host))),
            RR(TYPES, QTYPE.PTR, ttl=4500, rdata=PTR(service)),
        ]
        self.records = {messages.record(rr): rr for rr in records}
        self.bundle = [each for each in self.records if each.name != TYPES]
        self._sent: dict[tuple[int, Record], float] = {}
        self._packed: dict[tuple[tuple[Record, ...], ...], bytes] = {}
        self.reseed(0)

    def reseed(self, seed: int) -> None:
        """The same seed gives the same delays, to every contender and on either family."""
        self.chance = {family: random.Random(f"{seed} {self.host}") for family in FAMILIES}

    def respond(self, family: int, asked: Iterable[Record], known: set[Record]) -> None:
        now = time.time()

        def is_due(each: Record) -> bool:
            return each not in known and now - self._sent.get((family, each), -math.inf) >= 1

        answers = tuple(filter(is_due, asked))
        if not answers:
            return
        extras = tuple(each for each in self._additional(answers) if each not in answers and is_due(each))
        if (answers, extras) not in self._packed:
            rr, ar = ([self.records[each] for each in section] for section in (answers, extras))
            response = DNSRecord(DNSHeader(id=0, bitmap=0x8400), rr=rr, ar=ar)
            self._packed[answers, extras] = bytes(response.pack())
        self._sent.update({(family, each): now for each in answers + extras})
        self.air.send(self.host, family, self._packed[answers, extras])

    def _additional(self, answers: Sequence[Record]) -> list[Record]:
        """RFC 6763 §12, and RFC 6762 §6.2."""
        types = {each.type for each in answers if each.name != TYPES}
        added = {QTYPE.A, QTYPE.AAAA} if types - {QTYPE.TXT} else set()
        if QTYPE.PTR in types:
            added |= {QTYPE.SRV, QTYPE.TXT}
        return [each for each in self.bundle if each.type in added]


class Devices:
    """Those of one segment."""

    def __init__(self, air: Air) -> None:
        self.air = air
        self.all: list[Device] = []
        self._owners: dict[Question, list[tuple[Device, Record]]] = defaultdict(list)
        self._continued: dict[tuple[int, str], set[Record]] = {}  # what an asker knows, while it sends TC
        air.listeners.append(self._hear)

    def switch_on(self, devices: Sequence[Device]) -> None:
        """Within a second each announces itself, and again a second later (§8.3)."""
        self.air.plug_in(*(device.host for device in devices))
        self.all += devices
        for index, device in enumerate(devices):
            for each in device.records:
                for qtype in (each.type, QTYPE.ANY):
                    self._owners[each.name, qtype].append((device, each))
            for family in FAMILIES:
                for delay in (0, 1.1):
                    announce = partial(device.respond, family, device.bundle, set())
                    self.air.loop.after(delay + index / len(devices), announce)

    def _hear(self, frame: Frame) -> None:
        if packets.is_response(frame.packet):
            return
        query = messages.read(frame.packet)
        asker = frame.family, frame.source
        known = set() if query.questions else self._continued.get(asker, set())
        if query.truncated:
            self._continued[asker] = known
        for each, ttl in query.ttls.items():
            for device, own in self._owners.get((each.name, each.type), ()):
                if own == each and 2 * ttl >= device.records[own].ttl:  # §7.1
                    known.add(own)
        asked: dict[Device, dict[Record, None]] = defaultdict(dict)
        for question in query.questions:
            for device, own in self._owners.get(question, ()):
                asked[device][own] = None
        for device, records in asked.items():
            delay = device.chance[frame.family].uniform(*(DELAY_AFTER_TC if query.truncated else DELAY))
            self.air.loop.at(frame.arrived + delay, partial(device.respond, frame.family, records, known))

"""A phone or a hub that browses for a while, over both families."""

import math
import time
from collections.abc import Iterable

from dnslib import QTYPE

from tools.bench import messages, packets
from tools.bench.air import FAMILIES, Air, Frame
from tools.bench.messages import Question, Record

ASKS_AT = (0, 1, 3)  # RFC 6762 §5.2
SECONDS = 4
GATHERING = 0.02  # before it asks for the missing parts of all that it has just heard of


class Browse:
    def __init__(self, air: Air, host: int, service: str) -> None:
        self._air = air
        self._host = host
        self._service = service
        self._expiry: dict[Question, dict[Record, float]] = {}
        self._asked: dict[Question, float] = {}
        self._gathering = False
        self._began = self._end = math.inf
        self.found: dict[str, float] = {}  # seconds until an instance had its SRV, its TXT and an address

    def learn(self, records: Iterable[tuple[Record, int]], now: float) -> None:
        for each, ttl in records:
            held = self._expiry.setdefault((each.name, each.type), {})
            if ttl:
                held[each] = now + ttl
            else:
                held.pop(each, None)

    def start(self) -> None:
        self._air.listeners.append(self._hear)
        self._ask()
        self._end = self._began + SECONDS
        for seconds in ASKS_AT[1:]:
            self._air.loop.at(self._began + seconds, self._ask)
        self._air.loop.at(self._end, lambda: self._air.listeners.remove(self._hear))

    def seconds_to_find(self, count: int) -> float:
        return max(self.found.values()) if len(self.found) >= count else math.inf

    def _held(self, name: str, qtype: int) -> dict[Record, float]:
        return self._expiry.get((name, qtype), {})

    def _ask(self) -> None:
        now = time.time()
        known = {each: int(expiry - now) for each, expiry in self._held(self._service, QTYPE.PTR).items()}
        queries = list(messages.queries([(self._service, QTYPE.PTR)], known))
        self._began = min(self._began, time.time())
        self._send(queries)

    def _send(self, queries: list[bytes]) -> None:
        for family in FAMILIES:
            for packet in queries:
                self._air.send(self._host, family, packet)

    def _hear(self, frame: Frame) -> None:
        if not packets.is_response(frame.packet):
            return
        self.learn(messages.read(frame.packet).ttls.items(), frame.arrived)
        for instance in self._unresolved():
            if not self._missing(instance):
                self.found[instance] = frame.arrived - self._began
            elif not self._gathering:
                self._gathering = True
                self._air.loop.at(frame.arrived + GATHERING, self._resolve)

    def _unresolved(self) -> list[str]:
        return [each.data for each in self._held(self._service, QTYPE.PTR) if each.data not in self.found]

    def _missing(self, instance: str) -> list[Question]:
        missing = [(instance, qtype) for qtype in (QTYPE.SRV, QTYPE.TXT) if not self._held(instance, qtype)]
        for srv in self._held(instance, QTYPE.SRV):
            addresses = [(srv.data, QTYPE.A), (srv.data, QTYPE.AAAA)]
            if not any(self._held(*each) for each in addresses):
                missing += addresses
        return missing

    def _resolve(self) -> None:
        self._gathering = False
        now = time.time()
        missing = [question for instance in self._unresolved() for question in self._missing(instance)]
        due = [question for question in missing if now - self._asked.get(question, -math.inf) >= 1]
        if due and now < self._end:
            self._send(list(messages.queries(due, {})))
            self._asked.update(dict.fromkeys(due, now))
            self._air.loop.after(1.01, self._resolve)

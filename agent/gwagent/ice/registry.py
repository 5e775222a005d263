"""The router's own names: one for each address and scope, for a limited time (draft §3.1.1, §3.3.3)."""

from gwagent.base import ip
from gwagent.mdns import writer
from gwagent.mdns.agenda import SECOND, WRAP
from gwagent.mdns.scanner import AAAA, A
from gwagent.mdns.segment import Link
from gwagent.proxy.cache import OwnRecord

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.proxy.proxy import Proxy

NAMES_PER_SCOPE, NAMES_IN_ALL = 16, 256
_GOODBYES_PER_PACKET = 16


class Registry:
    """The names now in use, by scope and address. Each is pinned in the proxy's cache until it ends."""

    def __init__(self, proxy: "Proxy", random: "Callable[[int], bytes]") -> None:
        self._proxy = proxy
        self._random = random
        self._names: dict[tuple[str, bytes], OwnRecord] = {}

    def _new_name(self) -> bytes:
        digits = self._random(16).hex()
        variant = "89ab"[int(digits[16], 16) & 3]
        groups = (digits[:8], digits[8:12], "4" + digits[13:16], variant + digits[17:20], digits[20:])
        return b"\x24" + "-".join(groups).encode() + b"\x05local\0"

    def name_for(self, now: int, scope: str, address: bytes, lifetime: int) -> str:
        """A name that lasts at least `lifetime` seconds from now; "" if the address cannot have one."""
        record = self._names.get((scope, address))
        if not record or not record.ttl:
            self._names.pop((scope, address), None)
            record = self._register(now, scope, address)
            if not record:
                return ""
        left = record.lifetime - (now - record.since & WRAP)
        record.since, record.lifetime = now, max(left, lifetime * SECOND)
        return record.name[1:37].decode() + ".local"

    def _register(self, now: int, scope: str, address: bytes) -> OwnRecord | None:
        homes = [
            segment
            for segment in self._proxy.net.segments.values()
            if segment.links and any(prefix.address == address for prefix in segment.prefixes)
        ]
        in_scope = len([key for key in self._names if key[0] == scope])
        is_full = in_scope >= NAMES_PER_SCOPE or len(self._names) >= NAMES_IN_ALL
        if not homes or is_full or ip.is_link_local(address):
            return None
        record = self._names[scope, address] = OwnRecord(now, homes[0], self._new_name(), address)
        self._proxy.cache.pin(record)
        for link in homes[0].links:
            self._proxy.replies.announce(now, link, record)
        return record

    def release(self, now: int, scope: str | None = None) -> int:
        """Ends a scope's names, or all; returns how many."""
        return self._end(now, [key for key in self._names if scope in (None, key[0])])

    def expire(self, now: int) -> int | None:
        """Ends the names whose time is up; returns the milliseconds until the next one's is."""
        left = {key: record.lifetime - (now - record.since & WRAP) for key, record in self._names.items()}
        self._end(now, [key for key in left if left[key] <= 0])
        return min([left[key] for key in self._names]) if self._names else None

    def _end(self, now: int, keys: list[tuple[str, bytes]]) -> int:
        told: dict[Link, list[OwnRecord]] = {}
        for key in keys:
            record = self._names.pop(key)
            self._proxy.cache.unpin(record)
            for link in record.told:
                told.setdefault(link, []).append(record)
        for link, records in told.items():
            for start in range(0, len(records), _GOODBYES_PER_PACKET):
                goodbye = (link, records[start : start + _GOODBYES_PER_PACKET])
                self._proxy.pacer.submit(now, link.segment.answer_budget, None, _say_goodbye, goodbye)
        return len(keys)


def _say_goodbye(_: int, goodbye: tuple[Link, list[OwnRecord]]) -> bool:
    """RFC 6762 §10.1."""
    link, records = goodbye
    packet = writer.Packet(writer.RESPONSE)
    for record in records:
        packet.add(record.name, AAAA if record.is_ipv6() else A, writer.FLUSH, 0, record.address)
    return link.send(packet.finish())

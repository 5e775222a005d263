"""The methods that give programs on the router the ICE agent's side of the draft.

Most routers never get such a call, so each loads the code that it needs.
"""

import asyncio
import os

from gwagent.base import defaults, ip
from gwagent.daemon.links import Links
from gwagent.errors import BadInput, Failure
from gwagent.ice.registry import Registry
from gwagent.proxy.cache import Record
from gwagent.proxy.local import LocalResolver
from gwagent.rpc.control import Methods
from gwagent.system import netlink
from gwagent.system.clock import ticks
from gwagent.system.loop import Loop, Timer, sleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from gwagent.rpc.channel import Message
    from gwagent.rpc.control import Handler

_LONGEST_LIFETIME = 86400
_STRAGGLERS = 100  # milliseconds for which a second address may still turn up
_MOST_HELD = 512 * 1024  # bytes of text, in all the calls that are under way


def _scope(name: str) -> str:
    if not 0 < len(name) <= 128:
        raise BadInput("a scope needs a name, of at most 128 characters")
    return name


class IceService:
    """Answers the five ICE methods, and keeps the timer that ends the router's own names."""

    def __init__(self, loop: Loop, links: Links, methods: Methods) -> None:
        self._loop = loop
        self._links = links
        self._proxy = links.proxy
        self._registry = Registry(links.proxy, os.urandom)
        self._resolver = LocalResolver(links.proxy, links.net.router)
        self._secret = os.urandom(16)
        self._working = asyncio.Lock()
        self._held = 0
        self._timer = Timer(self._keep_time)
        methods.add_local("conceal", self._with_text("sdp", self._conceal), sdp=str, scope=str, lifetime=int)
        methods.add_local("release", self._release, scope=str)
        methods.add_local("reveal", self._with_text("sdp", self._reveal), sdp=str)
        methods.add_local("resolve", self._resolve, name=str)
        methods.add_local("redact", self._with_text("stats", self._redact), stats=str)

    def _keep_time(self) -> None:
        delay = self._registry.expire(ticks())
        if delay:
            self._timer.start(delay)
        self._links.keep_time()

    def say_goodbye(self) -> None:
        self._registry.release(ticks())

    def _with_text(self, name: str, handler: "Callable[[str, Message], Awaitable[Message]]") -> "Handler":
        async def within_limits(arguments: "Message") -> "Message":
            from gwagent.ice.sdp import encoded

            text = arguments.pop(name, "")  # so that it is gone by the time that the reply needs room
            size = len(encoded(text))
            if self._held + size > _MOST_HELD:
                raise Failure("the calls under way would hold more than 512 KiB of text; try again")
            self._held += size
            try:
                return await handler(text, arguments)
            finally:
                self._held -= size

        return within_limits

    async def _in_child(self, work: "Callable[[], Message]") -> "Message":
        from gwagent.daemon.child import in_child

        async with self._working:  # each child may come to copy the whole heap
            return await in_child(self._loop, work)

    async def _conceal(self, text: str, arguments: "Message") -> "Message":
        from gwagent.ice.conceal import Concealment

        scope = _scope(arguments.get("scope", defaults.SCOPE))
        lifetime: int = arguments.get("lifetime", defaults.LIFETIME)
        if not 0 < lifetime <= _LONGEST_LIFETIME:
            raise BadInput("the lifetime must be from 1 to %d seconds" % _LONGEST_LIFETIME)
        own = [prefix.address for prefix in netlink.prefixes()]

        def read() -> Concealment:
            return Concealment(text, own, self._secret + scope.encode())

        found = await self._in_child(lambda: {"addresses": [ip.text(each) for each in read().to_name]})
        addresses = ip.parse_all(found["addresses"])
        names = {address: self._registry.name_for(ticks(), scope, address, lifetime) for address in addresses}
        self._keep_time()
        return await self._in_child(lambda: dict(read().conceal(names)))

    async def _release(self, arguments: "Message") -> "Message":
        released = self._registry.release(ticks(), _scope(arguments.get("scope", "")))
        self._keep_time()
        return {"released": released}

    async def _addresses(self, names: list[bytes]) -> dict[bytes, bytes]:
        """Looks all up at once. A name with several addresses has none (draft §3.2.2)."""
        records: dict[bytes, Record | None] = {}
        complete = asyncio.Event()

        def ask(name: bytes) -> None:
            def done(record: Record | None) -> None:
                records[name.lower()] = record
                if len(records) == len(names):
                    complete.set()

            self._resolver.ask(ticks(), name, done)

        for name in names:
            ask(name)
        self._links.keep_time()
        if len(records) < len(names):
            await complete.wait()
            await sleep(_STRAGGLERS)
        cache, now = self._proxy.cache, ticks()
        return {
            key: record.address
            for key, record in records.items()
            if record and cache.is_sole(now, key, record)
        }

    async def _reveal(self, text: str, _: "Message") -> "Message":
        from gwagent.ice.reveal import names_in, reveal

        found = await self._in_child(lambda: {"names": [name.hex() for name in names_in(text)]})
        addresses = await self._addresses([bytes.fromhex(name) for name in found["names"]])
        return await self._in_child(lambda: dict(reveal(text, addresses)))

    async def _resolve(self, arguments: "Message") -> "Message":
        from gwagent.ice.reveal import wire_name

        name = wire_name(arguments.get("name", "").rstrip(".").encode())
        if not name:
            raise BadInput("the name must be a version 4 UUID followed by .local")
        addresses = await self._addresses([name])
        if not addresses:
            raise Failure("the name does not resolve to exactly one address")
        return {"address": ip.text(addresses[name.lower()])}

    async def _redact(self, text: str, _: "Message") -> "Message":
        from gwagent.ice.stats import redact

        return await self._in_child(lambda: {"stats": redact(text, netlink.prefixes())})

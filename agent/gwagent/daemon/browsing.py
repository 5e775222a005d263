"""The methods `browse` and `plan`. None of this is loaded until one of them is called."""

import asyncio
import struct

from gwagent.access import sections
from gwagent.base import defaults
from gwagent.errors import BadInput, Failure, quoted
from gwagent.mdns.scanner import scan
from gwagent.mdns.segment import PORT
from gwagent.share import looking
from gwagent.system import sockets
from gwagent.system.clock import ticks
from gwagent.system.loop import Timer, sleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.devices import Device, Seen
    from gwagent.daemon.links import Links
    from gwagent.daemon.root_client import RootClient
    from gwagent.daemon.sharing import Sharing
    from gwagent.mdns.segment import Segment
    from gwagent.router.topology import Topology
    from gwagent.rpc.channel import Message
    from gwagent.share.relay import Relay
    from gwagent.system.loop import Loop

_ASK_AGAIN, _KEPT_FOR = 1200, 120000  # milliseconds
_PIECE = 8


def _must_stay_shut(topology: "Topology", name: str) -> bool:
    """What is heard on a share's home crosses. So we listen past its zone only where our rule is due."""
    is_home = any(share["from"] == name for share in topology.settings["shares"])
    return is_home and topology.input_zone(name) not in topology.zones_to_open()


def _obstacle(topology: "Topology", name: str) -> str:
    """Why a segment's devices cannot be found, or ""."""
    if name not in topology.placed or not topology.placed[name].prefixes:
        return topology.problems[name]
    if topology.firewall.zones and not topology.lets_mdns_out(name):
        return "the firewall rejects output to it, so its devices cannot be asked"
    if topology.owner_drops_mdns(topology.places[name]) and not topology.lets_mdns_in(name):
        return "a rule of yours drops UDP 5353 from it, so its devices cannot be heard"
    if _must_stay_shut(topology, name) and topology.firewall.zones and not topology.lets_mdns_in(name):
        return "its zone rejects input, and cannot be opened for its share; see gwagent doctor"
    return ""


class Browsing:
    """One look at a time. The last one's devices are kept for a while, for `plan`."""

    def __init__(
        self, loop: "Loop", links: "Links", sharing: "Sharing", root: "RootClient", tap: int
    ) -> None:
        self._loop = loop
        self._links = links
        self._sharing = sharing
        self._root = root
        self._tap = tap
        self._turn = asyncio.Lock()
        self._listening = asyncio.Event()
        self._tapped: dict[int, Segment] = {}
        self._relay: Relay | None = None
        self._devices: list[Device] = []
        self._forget = Timer(self._devices.clear)
        loop.watch(tap, self._on_tapped)

    async def browse(self, topology: "Topology", wanted: str) -> "Seen":
        known = sorted(topology.settings["segments"])
        if not topology.settings["main"]["enabled"]:
            raise Failure("gwagent is turned off: enabled is 0 in the main section")
        if wanted and wanted not in known:
            raise BadInput("there is no segment %s; there are: %s" % (quoted(wanted), ", ".join(known)))
        problems = {name: _obstacle(topology, name) for name in ([wanted] if wanted else known)}
        async with self._turn:
            try:
                devices = await self._look(topology, problems)
            finally:
                self._tapped, self._relay = {}, None
                self._sharing.look_at([])
        allowed = sections.allowed(topology.settings)
        for device in devices:
            device["allowed"] = [away for address, away, _ in allowed if address in device["addresses"]]
        self._devices[:] = [each for each in self._devices if each["segment"] not in problems] + devices
        self._forget.start(_KEPT_FOR)
        return {"segments": {name: {"problem": problems[name]} for name in problems}, "devices": devices}

    async def _look(self, topology: "Topology", problems: dict[str, str]) -> "list[Device]":
        names = [name for name in sorted(problems) if not problems[name] and name in self._links.net.segments]
        segments = [self._links.net.segments[name] for name in names]
        relay = self._relay = self._sharing.look_at(segments)
        if not relay or not segments:
            return []
        if not all(segment in relay.homes for segment in segments):
            raise Failure("the settings are being changed; try again")
        homes = [relay.homes[segment] for segment in segments]
        self._tapped = {
            topology.placed[at.name].index: at for at in segments if not _must_stay_shut(topology, at.name)
        }
        self._listening = asyncio.Event()  # the last look's tap may still be ending
        self._loop.start(self._open_tap(topology, problems, self._listening))
        await self._listening.wait()
        for pause in (_ASK_AGAIN, defaults.LOOK - _ASK_AGAIN):
            for home in homes:
                looking.ask(ticks(), home, is_first=pause == _ASK_AGAIN)
            self._links.keep_time()
            await sleep(pause)
        devices = []
        for home in homes:
            listing = looking.Listing(relay, home)
            for number, entry in enumerate(listing.entries(), 1):
                listing.add(ticks(), entry)
                if not number % _PIECE:
                    await self._loop.give_way()
            devices += listing.devices()
        return devices

    async def _open_tap(
        self, topology: "Topology", problems: dict[str, str], listening: asyncio.Event
    ) -> None:
        try:
            if self._tapped:
                await self._root.ask("tap", indexes=list(self._tapped))
        except Failure as failure:
            for segment in self._tapped.values():
                if topology.firewall.zones and not topology.lets_mdns_in(segment.name):
                    problems[segment.name] = (
                        "its zone rejects input, and we cannot listen past that: %s" % failure
                    )
        finally:
            listening.set()

    def _on_tapped(self) -> None:
        frame = sockets.receive_from(self._tap, 9004)[0]
        if not frame:
            self._listening.set()
        segment = self._tapped.get(struct.unpack_from("i", frame)[0]) if len(frame) > 44 else None
        if not segment or not self._relay:
            return
        ipv6 = frame[4] >> 4 == 6
        source, udp = (frame[12:28], 44) if ipv6 else (frame[16:20], 4 + 4 * (frame[4] & 15))
        packet = memoryview(frame)[udp + 8 :]
        for link in segment.links:
            if link.ipv6 == ipv6 and scan(packet, len(packet)) is not None:
                self._relay.receive(ticks(), link, packet, len(packet), source, PORT)
                self._links.keep_time()

    async def plan(self, topology: "Topology", given: "Message") -> "Message":
        """The root side reads the config files. It changes nothing."""
        lists = {name: given.get(name, []) for name in ("allow", "revoke", "services")}
        if not all(isinstance(word, str) for words in lists.values() for word in words):
            raise BadInput("allow, revoke and services must hold strings")
        wanted = given.get("device", "")
        if lists["allow"] and not sections.matching(self._devices, wanted):
            await self.browse(topology, "")
        devices = sections.matching(self._devices, wanted)
        return await self._root.ask("plan", wanted=wanted, devices=devices[:2], **lists)

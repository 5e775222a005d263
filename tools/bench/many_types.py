"""How long python-zeroconf takes to find 120 types on another segment, as Home Assistant does at start."""

import math
import time
from collections.abc import Iterator, Sequence

from zeroconf import IPVersion, ServiceBrowser, Zeroconf

from tools.bench import packets
from tools.bench.air import Air, Frame, Loop
from tools.bench.contenders import AVAHI, CHECKOUTS
from tools.bench.devices import Device, Devices
from tools.bench.results import Sample
from tools.bench.rig import Rig, running, share

TYPES = [f"_kind-{number}._tcp" for number in range(120)]
SHARED = ["all"]
QUIET_SECONDS = 10  # from switching the devices on, so that their announcements are no longer news
PATIENCE_SECONDS = 20


def measure(contenders: Sequence[str], rounds: int) -> Iterator[Sample]:
    names = [name for name in contenders if name in (*CHECKOUTS, AVAHI)]
    for _ in range(rounds):
        with running(names, share(*SHARED), settle=False) as rigs:
            loop = Loop()
            for rig in rigs:
                home = Air(loop, rig.owner)
                devices = [Device(home, number, f"{kind}.local.") for number, kind in enumerate(TYPES)]
                Devices(home).switch_on(devices)
            loop.run(QUIET_SECONDS)
            for rig in rigs:
                yield from _browse(loop, rig)


def _browse(loop: Loop, rig: Rig) -> Iterator[Sample]:
    """Timed from the first question, since zeroconf waits for a random time before it."""
    host = rig.asker.host.segment.host("zeroconf")
    asked: list[float] = []
    found: dict[str, float] = {}

    def note_question(frame: Frame) -> None:
        if frame.source == host.ipv4 and not packets.is_response(frame.packet):
            asked.append(frame.arrived)

    def note_service(service_type: str, **_: object) -> None:
        found.setdefault(service_type, time.time())

    Air(loop, rig.asker).listeners.append(note_question)
    with (
        host.namespace.inside(lambda: Zeroconf([host.ipv4], ip_version=IPVersion.V4Only)) as zeroconf,
        ServiceBrowser(zeroconf, [f"{kind}.local." for kind in TYPES], [note_service]),
    ):
        loop.run(PATIENCE_SECONDS, until=lambda: bool(asked) and len(found) == len(TYPES))
    rig.pids()  # a crash is an error, not a "never"
    seconds = max(found.values()) - asked[0] if len(found) == len(TYPES) else math.inf
    yield "types", rig.contender, 1000 * seconds
    yield "types found", rig.contender, len(found)

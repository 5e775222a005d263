"""One contender on a router of its own, with one host on each segment."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tools.bench.contenders import BASELINE, CHECKOUTS, PEERS, SCAFFOLDING, agent_launcher, start_peer
from tools.bench.station import Station
from tools.lab import Agent, Lab, LabError, poll

SETTLING_SECONDS = 5  # avahi and umdns first probe for their own names and announce them
NO_LIS = "config lis 'lis'\n\toption enabled '0'\n"


def share(*services: str) -> str:
    """From the owner's segment to the asker's."""
    listed = "".join(f"\tlist service '{service}'\n" for service in services)
    return f"config share\n\toption from 'iot'\n\tlist to 'lan'\n{listed}"


class Rig:
    def __init__(self, lab: Lab, contender: str, segments: int = 2) -> None:
        self.router = lab.router
        self.contender = contender
        self.segments = ["lan", "iot", *(f"net{number}" for number in range(2, segments))]
        self.asker, *self.owners = (Station(lab.segment(name).host(name)) for name in self.segments)
        self.owner = self.owners[0]

    def configure_agent(self, target: str = "host", lan_sees: Sequence[str] = (), shares: str = "") -> Agent:
        """Each segment sees all the others, as with a reflector, unless `lan_sees` narrows the asker's."""
        sees = {name: [other for other in self.segments if other != name] for name in self.segments}
        sees["lan"] = list(lan_sees or sees["lan"])
        self.agent = Agent(self.router, [agent_launcher(self.contender, target)])
        self.agent.configure(sees, NO_LIS + shares)
        return self.agent

    def pids(self) -> list[int]:
        """All the contender's processes. One that has died must not pass for one that costs nothing."""
        names = {pid: Path(f"/proc/{pid}/comm").read_text().strip() for pid in self.router.pids()}
        pids = [pid for pid, name in names.items() if name not in SCAFFOLDING]
        if not pids and self.contender != BASELINE:
            output = "".join(process.output()[-2000:] for process in self.router.processes)
            raise LabError(f"{self.contender} has ended\n{output}")
        return pids

    def expect_cached(self, count: int) -> None:
        def cached() -> int:
            return sum(segment["cached"] for segment in self.agent.status()["segments"].values())

        if not poll(lambda: cached() == count, 5):
            raise LabError(f"{self.contender} has {cached()} names cached, not {count}")


@contextmanager
def running(contenders: Sequence[str], shares: str = "", settle: bool = True) -> Iterator[list[Rig]]:
    with ExitStack() as labs:
        rigs = [Rig(labs.enter_context(Lab()), contender) for contender in contenders]
        for rig in rigs:
            if rig.contender in CHECKOUTS:
                rig.configure_agent(shares=shares).start()
            elif rig.contender in PEERS:
                start_peer(rig.contender, rig.router)
        if settle:
            time.sleep(SETTLING_SECONDS)
        yield rigs


def in_turn(rigs: list[Rig], turn: int) -> list[Rig]:
    """Rotated, so that none always goes first."""
    first = turn % len(rigs)
    return rigs[first:] + rigs[:first]

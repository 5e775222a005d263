"""The time that conceal and reveal take, and for how long they hold up the daemon's other work."""

import json
import re
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

from tools.bench.contenders import GWAGENT
from tools.bench.results import Sample
from tools.bench.rig import Rig
from tools.lab import Lab, LabError
from tools.layout import ROOT

CALLS = 15
MAX_SIZE = 256 * 1024
USUAL_SIZE = 6000  # about that of a browser's offer of audio and video
ADDRESS = "192.168.1.1"  # the router's, on the rig's first segment
CANDIDATE = f"a=candidate:2999745851 1 udp 2122262783 {ADDRESS} 5000 typ host\r\n"
CODEC = "a=rtpmap:96 VP8/90000\r\na=rtcp-fb:96 nack pli\r\na=fmtp:97 apt=96;rtx-time=3000\r\n"


def offer(sections: int) -> str:
    recorded: str = json.loads((ROOT / "tests/captures/browsers.json").read_text())[0]["offer"]
    session, media = re.sub(r"[0-9a-f-]{36}\.local", ADDRESS, recorded).split("\nm=", 1)
    padding = CODEC * ((USUAL_SIZE - len(recorded)) // len(CODEC))
    return f"{session}\n" + f"m={media}{padding}" * sections


def ask(path: str, method: str, sdp: str) -> str:
    """Calls the daemon as `gwagent.client` does with a long text; returns the description in the result."""
    text = sdp.encode()
    line = json.dumps({"method": method, "arguments": {}, "attached": ["arguments", "sdp"]})
    with socket.socket(socket.AF_UNIX) as daemon, daemon.makefile("rb") as replies:
        daemon.settimeout(60)
        daemon.connect(path)
        daemon.sendall(b"#%08d%s%s\n" % (len(text), text, line.encode()))
        head = replies.read(9)
        if not head.startswith(b"#"):
            raise LabError(f"{method}: {(head + replies.readline()).decode()}")
        text = replies.read(int(head[1:]))
        replies.readline()
    return text.decode()


def milliseconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return (time.perf_counter() - started) * 1000


def _longest_wait(path: str) -> float:
    """The daemon refuses an empty line in one turn of its loop, which is what an mDNS answer takes."""
    waits = []
    with (
        socket.socket(socket.AF_UNIX) as daemon,
        daemon.makefile("rb") as replies,
        ThreadPoolExecutor() as pool,
    ):
        daemon.settimeout(60)
        daemon.connect(path)
        largest = pool.submit(ask, path, "conceal", sdp=CANDIDATE * (MAX_SIZE // len(CANDIDATE)))
        while not largest.done():
            time.sleep(0.001)
            daemon.sendall(b"\n")
            waits.append(milliseconds(replies.readline))
        largest.result()
    return max(waits)


def measure(_: Sequence[str], rounds: int) -> Iterator[Sample]:
    with Lab() as lab:
        agent = Rig(lab, GWAGENT).configure_agent()
        agent.start()
        (path,) = (str(entry) for entry in agent.state_dir.rglob("*") if entry.is_socket())
        for _round in range(rounds):
            for sections in (1, 10):
                conceal = partial(ask, path, "conceal", sdp=offer(sections))
                reveal = partial(ask, path, "reveal", sdp=conceal())
                for row, call in (("conceal", conceal), ("reveal", reveal)):
                    yield f"{row} {sections}", GWAGENT, median(milliseconds(call) for _ in range(CALLS))
            yield "held up", GWAGENT, _longest_wait(path)

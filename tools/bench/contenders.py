"""How each peer is started on a lab's router, between `br-lan` and `br-iot`."""

import shutil
from pathlib import Path

from tools.lab import Namespace
from tools.lab.namespace import SEARCH_PATH
from tools.lab.servers import is_listening
from tools.layout import ROOT

GWAGENT, BESIDE, AVAHI, BASELINE = "gwagent", "beside", "avahi", "no daemon"
CHECKOUTS = {GWAGENT: ROOT}  # of the contenders that are gwagent; `--beside` adds one
REFLECTORS = (AVAHI, "mdns-bridge", "mdns-repeater")
IPV4_ONLY = ("mdns-repeater",)
PEERS = (*REFLECTORS, "umdns")
PROGRAMS = {AVAHI: ["avahi-daemon"], "umdns": ["umdns", "ubusd"]}
# Not charged to a contender: what holds its namespaces, and the ubusd that a router runs anyway.
SCAFFOLDING = ("unshare", "sleep", "ubusd")

# Pid files and sockets go to a private /run, and mdns-repeater's log stays off the machine's console.
_PRIVATE = "mount -t tmpfs tmpfs /run; [ ! -e /dev/console ] || mount --bind /dev/null /dev/console; "
_SCRIPTS = {
    AVAHI: 'exec avahi-daemon --no-drop-root --no-chroot --no-rlimits -f "$0"',
    "mdns-bridge": 'exec mdns-bridge -f -c "$0"',
    # In the foreground it would print every packet, and be charged for that.
    "mdns-repeater": "mdns-repeater br-lan br-iot; exec sleep infinity",
    "umdns": "ubusd & until [ -S /run/ubus/ubus.sock ]; do sleep 0.05; done; exec umdns -i br-lan -i br-iot",
}
_CONFIGS = {
    # The rate limit is the one in the file that avahi ships.
    AVAHI: """\
[server]
host-name=router
enable-dbus=no
allow-interfaces=br-lan,br-iot
ratelimit-interval-usec=1000000
ratelimit-burst=1000
[wide-area]
enable-wide-area=no
[publish]
publish-hinfo=no
publish-workstation=no
[reflector]
enable-reflector=yes
""",
    "mdns-bridge": "[global]\ninterfaces = br-lan, br-iot\n",
}


def agent_launcher(contender: str, target: str = "host") -> Path:
    return CHECKOUTS.get(contender, ROOT) / "build" / target / "gwagent"


def missing_programs(peer: str) -> list[str]:
    return [program for program in PROGRAMS.get(peer, [peer]) if not shutil.which(program, path=SEARCH_PATH)]


def start_peer(peer: str, router: Namespace) -> None:
    config = router.make_directory() / "config"
    config.write_text(_CONFIGS.get(peer, ""))
    alone = ("unshare", "--pid", "--kill-child", "--mount-proc")
    process = router.spawn(*alone, "sh", "-ec", _PRIVATE + _SCRIPTS[peer], config)
    process.wait_until(lambda: is_listening(router, 5353), f"{peer} to start")

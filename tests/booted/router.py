"""A home whose router is a booted machine. The lab's own router is only its switch."""

import json
import re
import shlex

from tests.lab.mdns_peers import Peer
from tools.lab import wait_for
from tools.lab.guest import Guest
from tools.lab.isp import ACCESS_DOMAIN, RESOLVER, Isp, dhcp_option, naptr
from tools.lab.vlan import AccessPort
from tools.package import ipk
from tools.package.contents import all_packages

PATIENCE = 60  # an emulated CPU on a busy machine must not fail a test
CARDS = {"lan": "eth0", "iot": "eth1", "wan": "eth2"}
VLAN = 30
DEVICES = {"lan": "br-lan", "iot": "br-iot", "office": f"{CARDS['lan']}.{VLAN}"}
SEES = {"lan": ["iot"], "iot": [], "office": ["iot"]}
ACCOUNT = 400


class Router:
    """A laptop and a phone on lan, a camera on iot, a desktop on a VLAN of lan's cable, and an ISP."""

    def __init__(self, lab, parts):
        self.segments = {name: lab.segment(name) for name in DEVICES}
        self.laptop = Peer(self.segments["lan"].host("laptop"))
        self.phone = Peer(self.segments["lan"].host("phone"))
        self.camera = Peer(self.segments["iot"].host("camera"))
        self.desktop = Peer(self.segments["office"].host("desktop"))
        AccessPort(self.segments["office"], self.segments["lan"], VLAN)

        self.isp = Isp(lab)
        self.isp.serve([naptr(ACCESS_DOMAIN)], [dhcp_option(213, ACCESS_DOMAIN)])
        self.wan = self.isp.access.attach(lab.router, "wan")
        lab.router.ip("link add br-wan up type bridge mcast_snooping 0", "link set wan master br-wan")
        # The guest takes over these addresses.
        for device in ("wan", *(segment.device for segment in self.segments.values())):
            lab.router.ip(f"address flush dev {device} scope global")

        self.guest = Guest(lab.router, parts, [f"br-{name}" for name in CARDS], self._files())
        self._set_up_network()
        self.guest.run("tar -xzOf /tmp/gwagent.ipk ./data.tar.gz | tar -xzC /", "rm /tmp/gwagent.ipk")
        self.guest.run("mkdir -p /etc/config")
        self.configure(SEES)
        self._start_daemon()
        self.wait_until_serving()

    def configure(self, sees):
        lines = ["config gwagent main", "config lis lis", f"list device {CARDS['wan']}"]
        for name, seen in sees.items():
            lines += [f"config segment {name}", f"option device {DEVICES[name]}"]
            lines += [f"list sees {other}" for other in seen]
        self.guest.run(f"printf '%s\\n' {shlex.join(lines)} >/etc/config/gwagent")

    def status(self):
        return json.loads(self.guest.run("gwagent status --json"))

    def segment(self, name):
        return self.status()["segments"][name]

    def wait_until_serving(self):
        def all_up():
            return all(segment["up"] for segment in self.status()["segments"].values())

        wait_for(all_up, "every segment to be up", PATIENCE)

    def wait_for_lis(self, state):
        def result():
            lis = self.status()["lis"]
            return lis if lis["state"] == state else None

        return wait_for(result, f"the LIS's state to be '{state}'", PATIENCE)

    def assert_resolves(self, family=4):
        assert self.laptop.resolve_eventually(self.camera.own(), family).address == self.camera.host.ipv4

    def resident_pids(self):
        """The daemon and its root side, once no worker runs."""

        def pair():
            pids = sorted(map(int, self.guest.run("pidof micropython").split()))
            return pids if len(pids) == 2 else None

        return wait_for(pair, "gwagent to be two processes", PATIENCE)

    def numbers(self, path):
        """The first number on each `Name: number` line of a file in /proc."""
        lines = re.findall(r"^(\w+):\s+(\d+)", self.guest.run(f"cat {path}"), re.MULTILINE)
        return {name: int(number) for name, number in lines}

    def _start_daemon(self):
        def answers():
            log = self.guest.run("cat /tmp/log", check=False)
            assert self.guest.run("kill -0 $!", check=False) == "", f"gwagent has ended: {log}"
            return self.guest.run("gwagent status --json", check=False).startswith("{")

        self.guest.run("gwagent check")
        self.guest.run("gwagent run >>/tmp/log 2>&1 &")
        wait_for(answers, "gwagent to answer", PATIENCE)

    def _files(self):
        package = next(package for package in all_packages() if package.name == "gwagent")
        return {
            "/tmp/gwagent.ipk": ipk.encode(package),
            "/etc/passwd": f"root:x:0:0::/:/bin/sh\ngwagent:x:{ACCOUNT}:{ACCOUNT}::/:/bin/false\n".encode(),
            "/etc/group": f"root:x:0:\ngwagent:x:{ACCOUNT}:\n".encode(),
            "/etc/resolv.conf": f"nameserver {RESOLVER}\n".encode(),
            "/etc/ssl/certs/ca-certificates.crt": self.isp.authority.certificate.read_bytes(),
        }

    def _set_up_network(self):
        run = self.guest.run
        run("sysctl -w net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1")
        run("sysctl -w net.ipv6.conf.all.keep_addr_on_down=1")
        for name in ("lan", "iot"):
            run(f"brctl addbr {DEVICES[name]}", f"brctl addif {DEVICES[name]} {CARDS[name]}")
        run(f"ip link add link {CARDS['lan']} name {DEVICES['office']} type vlan id {VLAN}")
        run(*(f"ip link set {device} up" for device in (*CARDS.values(), *DEVICES.values())))
        for name, device in DEVICES.items():
            gateway = self.segments[name].gateway
            run(
                f"ip address add {gateway.ipv4}/24 dev {device}",
                f"ip address add {gateway.ipv6}/64 dev {device}",
            )
        run(f"ip address add {self.wan.ipv4}/24 dev {CARDS['wan']}")
        run(f"ip route add default via {self.isp.access.gateway.ipv4}")

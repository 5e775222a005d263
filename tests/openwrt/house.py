"""An OpenWrt router with lan, iot, guest and wan, before gwagent is installed."""

from contextlib import suppress

from tests.doubles.netifd import Netifd, addressing
from tests.doubles.ubus_wire import UbusError
from tests.lab.mdns_peers import Peer
from tools.lab import wait_for
from tools.lab.isp import ACCESS_DOMAIN, RESOLVER, Isp, dhcp_option, naptr
from tools.lab.servers import DNSMASQ_BASICS, is_listening

PATIENCE = 40  # a busy machine must not fail a test
DROP_IN = "/tmp/dnsmasq.cfg01411c.d/gwagent.conf"
DNSMASQ_INIT = """#!/bin/sh /etc/rc.common
USE_PROCD=1
start_service() {
    procd_open_instance
    procd_set_param command /usr/sbin/dnsmasq -C /var/etc/dnsmasq.conf.cfg01411c -k
    procd_set_param respawn
    procd_close_instance
}
"""


def section(kind, name="", /, **options):
    return f"config {kind} {name}\n" + "".join(
        f"\toption {key} '{value}'\n" for key, value in options.items()
    )


def firewall(*forwardings):
    """Only lan accepts input. Every zone reaches wan, and each of these pairs is forwarded too."""
    text = section("defaults", input="REJECT", output="ACCEPT", forward="REJECT")
    text += section("zone", name="lan", network="lan", input="ACCEPT", forward="ACCEPT")
    text += section("zone", name="things", network="iot") + section("zone", name="guest", network="guest")
    text += section("zone", name="wan", network="wan", masq=1)
    pairs = [("lan", "wan"), ("things", "wan"), ("guest", "wan"), *forwardings]
    return text + "".join(
        section("forwarding", src=source, dest=destination) for source, destination in pairs
    )


def plug_in(lab, name):
    """A segment of one host, whose port takes the bridge's place: the real netifd deletes others' bridges."""
    segment = lab.segment(name)
    host = segment.host(f"on-{name}")
    segment.delete()
    port = f"{name}-{host.number}"
    lab.router.ip(f"link set {port} down", f"link set {port} name {segment.device}")
    segment.gateway.set_addresses()
    segment.up()
    return Peer(host)


class House:
    """The firewall lets lan reach iot. `networks` maps each interface to the router's end of its segment."""

    def __init__(self, lab, router):
        self.lab, self.router = lab, router
        self.laptop, self.camera, self.visitor = peers = [
            plug_in(lab, name) for name in ("lan", "iot", "guest")
        ]
        self.isp = Isp(lab)
        self.networks = {peer.host.segment.name: peer.host.segment.gateway for peer in peers}
        self.networks["wan"] = self.isp.connect(lab.router)
        router.write("/etc/config/firewall", firewall(("lan", "things")))
        router.write("/etc/config/dhcp", section("dhcp", "lan", interface="lan"))
        router.write("/etc/ssl/certs/ca-certificates.crt", self.isp.authority.certificate.read_text())
        self.start_netifd()

    def offer_lis(self, dnsmasq_lines=()):
        """Starts the ISP's servers and the router's dnsmasq."""
        self.isp.serve([naptr(ACCESS_DOMAIN)], [dhcp_option(213, ACCESS_DOMAIN)])
        prefix = self.networks["lan"].segment.prefix4
        lines = [*DNSMASQ_BASICS, "conf-dir=/tmp/dnsmasq.cfg01411c.d", f"server={RESOLVER}", "domain=lan"]
        lines += ["local=/lan/", "interface=br-lan", f"dhcp-range=set:lan,{prefix[100]},{prefix[199]},12h"]
        self.router.write("/var/etc/dnsmasq.conf.cfg01411c", "\n".join([*lines, *dnsmasq_lines, ""]))
        self.router.write("/etc/init.d/dnsmasq", DNSMASQ_INIT)
        self.router.run("mkdir /tmp/dnsmasq.cfg01411c.d && /etc/init.d/dnsmasq start")
        wait_for(lambda: is_listening(self.lab.router, 53), "dnsmasq")

    def start_netifd(self):
        if self.router.is_real:
            self._write_network()
            self.router.spawn("echo $$ >/var/run/netifd.pid; exec netifd -S -h /bin/true")
            wait_for(lambda: self.router.bus.list_objects("network.interface"), "netifd")
        else:
            self._netifd = self.lab.cleanup.enter_context(Netifd(self.router.ubus_socket))
        self.reload_netifd()

    def stop_netifd(self):
        if self.router.is_real:
            self.router.run("kill $(cat /var/run/netifd.pid)")
        else:
            self._netifd.close()
        wait_for(lambda: not self.router.bus.list_objects("network.interface"), "netifd to end")

    def reload_netifd(self):
        """Applies `networks`. gwagent hears of it from netifd alone: no trigger fires."""
        self._write_network()
        if self.router.is_real:
            self.router.bus.call("network", "reload")
        else:
            for name, host in self.networks.items():
                self._netifd.up(name, addressing(host, name == "wan", [RESOLVER] * (name == "wan")))

        def devices():
            dump = self.router.bus.call("network.interface", "dump")["interface"]
            return {status["interface"]: status.get("l3_device") for status in dump}

        wait_for(lambda: devices() == {name: host.device for name, host in self.networks.items()}, "networks")

    def wait_for_status(self, condition=lambda status: all(s["up"] for s in status["segments"].values())):
        """The daemon's status over ubus, once it meets the condition."""

        def matching():
            with suppress(UbusError, TimeoutError):
                self._last_status = self.router.bus.call("gwagent", "status")
                return condition(self._last_status) and self._last_status

        self._last_status = None
        try:
            return wait_for(matching, "gwagent's status", PATIENCE)
        finally:
            print(self._last_status)

    def assert_resolves(self, owner, family=4):
        assert self.laptop.resolve_eventually(owner.own(), family).address == owner.host.ipv4

    def rules(self):
        return self.router.instance("gwagent").get("data", {}).get("firewall", [])

    def _write_network(self):
        text = ""
        for name, host in self.networks.items():
            options = {"device": host.device, "ipaddr": f"{host.ipv4}/24", "ip6addr": f"{host.ipv6}/64"}
            if name == "wan":
                options |= {"gateway": host.segment.gateway.ipv4, "dns": RESOLVER}
            text += section("interface", name, proto="static", **options)
        self.router.write("/etc/config/network", text)

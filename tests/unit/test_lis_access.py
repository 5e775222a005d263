"""Gateways, resolvers and DHCP servers as they are found in the field. Runs on every interpreter."""

from gwagent.base import ip
from gwagent.base.names import Uri
from gwagent.errors import NoReply
from gwagent.lis import upnp
from tests.unit.lis_network import RESOLVER, SILENT, Network, discover, failure_of, ok, upstream

GATEWAY, OWN, OUTER = ip.parse("192.168.0.1"), ip.parse("192.168.0.2"), ip.parse("192.0.2.1")
HOME = "http://192.168.0.1:5000"
IGD = "urn:schemas-upnp-org:device:InternetGatewayDevice:1"
ANSWER = ok("<s:Body><NewExternalIPAddress>192.0.2.1</NewExternalIPAddress></s:Body>")


class Box(Network):
    """Replies to each search for each of its devices, a type and a path. Notes the ports that it hears on."""

    def __init__(self, devices=(), pages=None):
        super().__init__(pages=pages)
        self.devices = devices
        self.heard = []

    def exchange(self, server, port, request, accept, waits, bound=True, group=b""):
        if port == 53:
            return super().exchange(server, port, request, accept, waits, bound, group)
        self.heard.append((port, request[:1]))
        for kind, path in self.devices:
            found = accept(
                ("HTTP/1.1 200 OK\r\nST: %s\r\nLOCATION: %s\r\n\r\n" % (kind, HOME + path)).encode()
            )
            if found:
                return found
        raise NoReply("no reply")


def description(service="IPConnection:1", control="/control", base=""):
    kind = "<serviceType>urn:schemas-upnp-org:service:WAN%s</serviceType>" % service
    parts = ("<URLBase>%s</URLBase>" % base if base else "", kind, control)
    return ok("<root>%s<service>%s<controlURL>%s</controlURL></service></root>" % parts)


def test_each_kind_of_wan_connection():
    for service in ("IPConnection:1", "IPConnection:2", "PPPConnection:1", "PPPConnection:2"):
        box = Box([(IGD, "/igd")], {"/igd": description(service), "/control": ANSWER})
        assert upnp.by_upnp(box, GATEWAY, OWN) == OUTER
        assert "WAN%s#GetExternalIPAddress" % service in box.requests[-1]


def test_control_urls_are_relative_to_a_url_base_on_the_gateway():
    for base, control, port, path in (
        ("http://192.168.0.1:49000", "/ctl", 49000, "/ctl"),
        ("http://192.168.0.1:49000", "ctl", 49000, "/ctl"),
        ("http://192.168.0.1/upnp/", "ctl", 80, "/upnp/ctl"),
        ("http://192.168.0.1:49000", HOME + "/ctl", 5000, "/ctl"),
        ("http://192.0.2.9:49000", "/ctl", 5000, "/ctl"),
        ("", "ctl", 5000, "/a/ctl"),
        ("", "../ctl", 5000, "/ctl"),
    ):
        box = Box([(IGD, "/a/igd")], {"/a/igd": description(control=control, base=base), path: ANSWER})
        assert upnp.by_upnp(box, GATEWAY, OWN) == OUTER
        assert box.connections == [("192.168.0.1", 5000, ""), ("192.168.0.1", port, "")]


def test_the_dot_segments_of_rfc_3986():
    for reference, path in (
        ("./g", "/b/c/g"),
        (".", "/b/c/"),
        ("..", "/b/"),
        ("../../../g", "/g"),
        ("g/../h", "/b/c/h"),
        ("..g", "/b/c/..g"),
        ("g?y/../x", "/b/c/g?y/../x"),
    ):
        assert Uri("http://a/b/c/d;p?q").join(reference).path == path


def test_other_devices_may_reply_first():
    honest = [("urn:schemas-wifialliance-org:device:WFADevice:1", "/wps%d" % n) for n in range(5)]
    pages = {"/media": ok("<root/>"), "/igd": description(), "/control": ANSWER}
    box = Box(honest + [(IGD, "/media"), (IGD, "/igd")], pages)
    assert upnp.by_upnp(box, GATEWAY, OWN) == OUTER
    assert box.paths() == ["/media", "/igd", "/control"]


def test_only_three_devices_are_asked():
    box = Box([(IGD, "/%d" % n) for n in range(50)])
    assert "no connection" in failure_of(upnp.by_upnp, box, GATEWAY, OWN)
    assert box.paths() == ["/0", "/1", "/2"]


def test_an_isps_nat_hears_only_pcp():
    pcp, nat_pmp, ssdp = (5351, b"\x02"), (5351, b"\0"), (1900, b"M")
    for prefix, expected in (("100.64.0.", [pcp]), ("172.16.0.", [pcp, nat_pmp, ssdp]), ("192.0.2.", [])):
        box = Box()
        discover(box, upstream=upstream(prefix + "2", gateway4=prefix + "1"))
        assert box.heard == expected


def test_a_loopback_resolver_comes_after_dhcps_and_hears_no_private_name():
    for loopback in ("127.0.0.1", "::1"):
        wan = upstream("100.64.0.2", resolvers=[loopback])
        network = Network()
        discover(network, {6: ip.parse(RESOLVER)}, upstream=wan, domains=["a.example"])
        assert {query[0] for query in network.queries} == {RESOLVER}
        assert "2.0.64.100.in-addr.arpa" in network.asked()
        network = Network()
        discover(network, upstream=wan, domains=["a.example"])
        assert network.queries == [(loopback, "a.example", 35)]


def test_silence_is_not_called_not_offered():
    steps = [step.split(";")[0] for step in discover(Network(), SILENT)["steps"] if " option " in step]
    assert steps == [
        "DHCPv4 option 213: no reply",
        "DHCPv6 option 57: not offered",
        "DHCPv4 option 15: no reply",
    ]

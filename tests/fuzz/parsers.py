"""Each parser's check and seeds. A check takes any bytes, and returns whether they were accepted.

A check raises only on a fault. It sends nothing and needs neither atheris nor pytest, so MicroPython runs it.
"""

from tests.fuzz import fuzz_access, fuzz_ice, fuzz_lis, fuzz_mdns, fuzz_openwrt, fuzz_share, fuzz_upstream

PARSERS = {
    "mdns": (fuzz_mdns.mdns, fuzz_mdns.mdns_seeds),
    "dns_bridge": (fuzz_mdns.dns_bridge, fuzz_mdns.dns_bridge_seeds),
    "share": (fuzz_share.share, fuzz_share.share_seeds),
    "allow": (fuzz_access.allow, fuzz_access.allow_seeds),
    "uci": (fuzz_openwrt.uci, fuzz_openwrt.uci_seeds),
    "ubus": (fuzz_openwrt.ubus, fuzz_openwrt.ubus_seeds),
    "dhcp": (fuzz_upstream.dhcp, fuzz_upstream.dhcp_seeds),
    "stun": (fuzz_upstream.stun, fuzz_upstream.stun_seeds),
    "pcp": (fuzz_upstream.pcp, fuzz_upstream.pcp_seeds),
    "nat_pmp": (fuzz_upstream.nat_pmp, fuzz_upstream.nat_pmp_seeds),
    "upnp": (fuzz_upstream.upnp, fuzz_upstream.upnp_seeds),
    "naptr": (fuzz_lis.naptr, fuzz_lis.naptr_seeds),
    "uri": (fuzz_lis.uri, fuzz_lis.uri_seeds),
    "http": (fuzz_lis.http, fuzz_lis.http_seeds),
    "held": (fuzz_lis.held, fuzz_lis.held_seeds),
    "conceal": (fuzz_ice.conceal, fuzz_ice.sdp_seeds),
    "reveal": (fuzz_ice.reveal, fuzz_ice.sdp_seeds),
    "redact": (fuzz_ice.redact, fuzz_ice.redact_seeds),
}

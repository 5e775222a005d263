"""One whole discovery: its order, and what it says of the LIS in use. Runs on every interpreter."""

from gwagent.base import ip
from gwagent.base.names import reverse_names
from gwagent.errors import ClockUnset, Failure
from tests.unit import lis_network as fake
from tests.unit.lis_network import SILENT, URI, Network, discover, ok, terminal, upstream, wire

OTHER = "https://lis.example.org/other"
CURRENT = {"uri": URI, "domain": "a.example", "source": "dhcp4"}
OFFER = {213: wire("a.example")}
REFUSING, DEAD = {"/?c=ex": ok(fake.NOT_LOCATABLE)}, {"/?c=ex": Failure("no reply")}


def test_the_delegation_of_rfc_5986_and_the_location_stays_out_of_the_outcome():
    for domain in ("zonea.example.net", "zoneb.example.net"):
        network = Network(
            {domain: [fake.delegation("outsource.example.com")], "outsource.example.com": [terminal()]}
        )
        outcome = discover(network, {213: wire(domain)})
        assert outcome["found"] == {
            "uri": URI,
            "domain": domain,
            "source": "dhcp4",
            "private": True,
            "shared": False,
            "ttl": 3600,
        }
        assert network.connections == [(fake.LIS_ADDRESS, 4802, "lis.example.org")]
        assert "34.407" not in repr(outcome)
        assert "150.88" not in repr(outcome)


def test_the_ipv6_walk_of_rfc_8686():
    own, zone48 = "2001:DB8:1:2:227:eff:fe6a:de42", "1.0.0.0.8.b.d.0.1.0.0.2.ip6.arpa"
    first, second = "https://lis1.example.org:4802/?c=ex", "https://lis2.example.org:4802/?c=ex"
    zone = {"2.0.0.0." + zone48: [], zone48: [terminal("https://lis.example.net/")]}
    zone["0.0." + zone48] = [terminal(second, 100, 20), terminal(first, 100, 10)]
    for host, expected in (("lis2.example.org", second), ("lis1.example.org", first)):
        zone[host] = [fake.address()]
        network = Network(zone)
        assert discover(network, upstream=upstream(own))["found"]["uri"] == expected
        assert network.asked()[1:] == ["2.0.0.0." + zone48, "0.0." + zone48]


def test_the_classless_delegation_of_rfc_2317():
    own, alias, wider = "129.2.0.192.in-addr.arpa", "129.128/26.2.0.192.in-addr.arpa", "2.0.192.in-addr.arpa"
    network = Network({own: [fake.cname(alias)], wider: [terminal(OTHER)]})
    assert discover(network, upstream=upstream("192.0.2.129"))["found"]["uri"] == OTHER
    assert network.asked() == [own, alias, wider]
    network.zone[alias] = [terminal()]
    found = discover(network, upstream=upstream("192.0.2.129"))["found"]
    assert (found["uri"], found["domain"]) == (URI, own)


def test_the_order_of_sources():
    network = Network()
    outcome = discover(network, {213: wire("b"), 15: b"d e\0"}, {57: wire("c")}, domains=["a", "b"])
    assert network.asked() == ["a", "b", "c", "d"] + reverse_names(ip.parse("192.0.2.75"))
    assert (outcome["found"], outcome["retry"]) == (None, False)


def test_private_names_go_to_no_public_resolver_and_the_outer_address_follows():
    inner, outer = reverse_names(ip.parse("192.168.0.2")), reverse_names(ip.parse("192.0.2.1"))
    for server, expected in (("192.168.0.1", inner + outer), ("8.8.8.8", outer)):
        network = Network()
        network.gateway[5351] = {b"\0\0": bytes.fromhex("0080000000000001c0000201")}.get
        outcome = discover(
            network, upstream=upstream("192.168.0.2", gateway4="192.168.0.1", resolvers=[server])
        )
        assert (network.asked(), outcome["retry"]) == (expected, False)


def test_option_15_behind_a_nat_counts_only_for_a_trusted_host():
    for hosts, counts in (([], False), (["other.example"], False), (["lis.example.org"], True)):
        network = Network({"a.example": [terminal()]})
        outcome = discover(network, {15: b"a.example"}, upstream=upstream("10.0.0.2"), trusted_hosts=hosts)
        assert bool(outcome["found"]) == bool(network.requests) == counts


def test_plain_http_is_opt_in():
    network = Network({"a.example": [terminal("http://lis.example.org/")]})
    assert (discover(network, OFFER)["found"], network.connections) == (None, [])
    assert discover(network, OFFER, allow_http=True)["found"]


def test_not_locatable_ends_its_domain_and_is_remembered():
    zone = {"a.example": [terminal(), terminal(OTHER, 200)], "0.192.in-addr.arpa": [terminal(OTHER + "2")]}
    network = Network(zone, REFUSING)
    outcome = discover(network, OFFER)
    assert (outcome["found"]["source"], outcome["not_locatable"]) == ("reverse-dns", [URI])
    discover(network, OFFER, not_locatable=[URI])
    assert network.paths() == ["/?c=ex", "/other2", "/other2"]


def test_the_uri_in_use_is_kept_among_its_equals_while_it_verifies():
    zone = {"a.example": [terminal(OTHER), terminal()]}
    for uri in (URI, OTHER):
        assert discover(Network(zone), OFFER, current=dict(CURRENT, uri=uri))["found"]["uri"] == uri
    assert discover(Network(zone, DEAD), OFFER, current=CURRENT)["found"]["uri"] == OTHER


def test_a_backup_serves_only_until_the_preferred_uri_is_back():
    zone, current = {"a.example": [terminal(), terminal(OTHER, 200)]}, CURRENT
    for pages, uri, retry in ((DEAD, OTHER, True), (DEAD, OTHER, True), ({}, URI, False)):
        outcome = discover(Network(zone, pages), OFFER, current=current)
        current = outcome["found"]
        assert (current["uri"], outcome["retry"]) == (uri, retry)


def test_a_silent_dhcp_server_leaves_its_domain_in_its_place():
    zone = {"a.example": [terminal()], "b": [terminal(OTHER)], "0.192.in-addr.arpa": [terminal(OTHER)]}
    for dhcp4, dhcp6, source, domain in (
        (SILENT, {}, "dhcp4", "a.example"),
        (SILENT, {57: wire("b")}, "dhcp4", "a.example"),
        ({}, SILENT, "dhcp6", "a.example"),
        (SILENT, {57: wire("b")}, "dhcp-domain", "b"),
        ({213: wire("b")}, SILENT, "dhcp6", "b"),
        ({}, SILENT, "dhcp4", "0.192.in-addr.arpa"),
    ):
        outcome = discover(Network(zone), dhcp4, dhcp6, current=dict(CURRENT, source=source))
        assert outcome["found"]["domain"] == domain, outcome


def test_a_silent_dhcp_server_does_not_save_a_lis_that_is_wrong():
    for records, pages in (([], {}), ([terminal()], REFUSING)):
        outcome = discover(Network({"a.example": records}, pages), SILENT, current=CURRENT)
        assert (outcome["found"], outcome["outage"]) == (None, False)


def test_the_reverse_name_in_use_is_kept_while_it_leads_to_the_same_lis():
    name4, name6 = "2.0.192.in-addr.arpa", "8.b.d.0.1.0.0.2.ip6.arpa"
    current = {"uri": URI, "domain": name6, "source": "reverse-dns"}
    for by_ipv4, by_ipv6, domain in (
        (URI, [terminal()], name6),
        (URI, [], name4),
        (URI, [terminal(OTHER, 1), terminal()], name4),
        (OTHER, [terminal()], name4),
    ):
        network = Network({name4: [terminal(by_ipv4)], name6: by_ipv6})
        found = discover(network, current=current, upstream=upstream(ipv6=["2001:db8::2"]))["found"]
        assert (found["uri"], found["domain"], len(network.requests)) == (by_ipv4, domain, 1)


def test_an_outage_is_told_from_a_withdrawal():
    for records, pages, dhcp4, outage in (
        ([terminal()], DEAD, OFFER, True),
        (SILENT, {}, OFFER, True),
        (fake.REFERRAL, {}, OFFER, True),
        ([terminal()], DEAD, SILENT, True),
        ([terminal()], {}, {}, False),
        ([], {}, OFFER, False),
        ([terminal()], REFUSING, OFFER, False),
        ([terminal(OTHER)], {"/other": Failure("no reply")}, OFFER, False),
    ):
        outcome = discover(Network({"a.example": records}, pages), dhcp4, current=CURRENT)
        assert (outcome["found"], outcome["outage"]) == (None, outage), outcome


def test_not_locatable_by_way_of_another_domain_is_no_outage():
    network = Network({"a.example": SILENT, "0.192.in-addr.arpa": [terminal()]}, REFUSING)
    assert not discover(network, OFFER, current=CURRENT)["outage"]


def test_a_dead_lis_that_another_domain_now_names_is_an_outage():
    assert discover(Network({"0.192.in-addr.arpa": [terminal()]}, DEAD), current=CURRENT)["outage"]


def test_an_unset_clock_means_try_again():
    outcome = discover(Network({"a.example": [terminal()]}, {"/?c=ex": ClockUnset("not yet")}), OFFER)
    assert (outcome["found"], outcome["retry"], outcome["clock_unset"]) == (None, True, True)


def test_running_out_of_time_is_no_verdict_and_the_steps_are_capped():
    network = Network()
    network.most_queries = 90
    outcome = discover(network, OFFER, current=CURRENT, domains=["d%d" % number for number in range(100)])
    assert (outcome["retry"], outcome["outage"], len(outcome["steps"])) == (True, True, 80)
    assert "out of time" in outcome["steps"][-1]

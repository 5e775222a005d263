"""The resolver and U-NAPTR. Runs on every interpreter."""

from gwagent.lis.naptr import Walk, constant_uri
from gwagent.lis.resolver import matching_reply
from tests.unit import lis_network as fake
from tests.unit.lis_network import URI, Network, cname, delegation, naptr, terminal


def walk(zone, name="a.example", service="LIS:HELD"):
    network, steps = Network(zone), []
    walker = Walk(fake.resolver(network), steps.append, service)
    return list(walker.uris(name)), "\n".join(steps), walker, network


def question(name="a.example", kind=b"\0\x23"):
    return b"id\x01\0\0\x01" + bytes(6) + fake.wire(name) + kind + b"\0\x01"


def test_the_records_of_rfc_4848_offer_no_lis():
    records = [
        naptr(100, 10, "", "WP:whois++", "", "bunyip.example.com"),
        naptr(100, 20, "s", "WP:ldap", "", "_ldap._tcp.myldap.example.com"),
        naptr(200, 10, "u", "EM:protA", "!.*!prota://someisp.example.com!", ""),
        naptr(200, 30, "a", "EM:protB", "", "myprotB.example.com"),
    ]
    assert walk({"example.com": records}, "example.com")[0] == []
    assert walk({"example.com": records}, "example.com", "EM:protA")[0] == ["prota://someisp.example.com"]


def test_order_then_preference_however_the_records_rotate():
    records = [terminal("d", 1, 300), terminal("b", 2, 1), terminal("c", 2, 1), terminal("a", 256, 0)]
    for at in range(4):
        assert walk({"a.example": records[at:] + records[:at]})[0] == ["d", "b", "c", "a"]


def test_which_records_count():
    regexp = "!.*!%s!" % URI
    for flags, service in (("U", "lis:held"), ("u", "LIS:other:HELD")):
        assert walk({"a.example": [naptr(1, 1, flags, service, regexp, "")]})[0] == [URI]
    for fields in (
        ("u", "HELD:LIS", regexp, ""),
        ("u", "LIS:HELDX", regexp, ""),
        ("s", "LIS:HELD", "", "b.example"),
        ("a", "LIS:HELD", "", "b.example"),
        ("x", "LIS:HELD", regexp, ""),
        ("u", "LIS:HELD", regexp, "b.example"),
        ("", "LIS:HELD", regexp, "b.example"),
        ("", "LIS:HELD", "", ""),
    ):
        assert walk({"a.example": [naptr(1, 1, *fields)], "b.example": [terminal()]})[0] == [], fields


def test_only_a_constant_regexp_gives_a_uri():
    assert constant_uri("!.*!a\\!b!") == constant_uri("!^.*$!a!b!") == "a!b"
    assert [constant_uri(text) for text in ("", "!.*!", "!.*!a", "!(.*)!\\1!", "/.*/a/")] == [""] * 5


def test_backtracking_crosses_orders_and_tells_a_dead_end_from_a_dead_server():
    zone = {"a.example": [delegation("b.example", 1), terminal(order=2)]}
    for fault, troubled in (([], False), (0x8183, False), (fake.SILENT, True), (fake.SERVFAIL, True)):
        zone["b.example"] = fault
        uris, _, walker, _ = walk(zone)
        assert (uris, walker.troubled) == ([URI], troubled)


def test_a_loop_is_left_for_the_next_record():
    zone = {"a.example": [delegation("b.example", 1), terminal()], "b.example": [delegation("A.example")]}
    uris, steps, _, network = walk(zone)
    assert (uris, network.asked()) == ([URI], ["a.example", "b.example"])
    assert "loop" in steps


def test_depth_and_breadth_are_capped():
    chain = {"x" * size: [delegation("x" * (size + 1))] for size in range(1, 30)}
    assert len(walk(chain, "x")[3].asked()) == 8
    tree = {name: [delegation(name + digit) for digit in "123456"] for name in ("x", "x1", "x2", "x3")}
    assert len(walk(tree, "x")[3].asked()) == 16


def test_the_least_ttl_on_the_path_counts():
    for ttls in ((400, 900, 900), (900, 400, 900), (900, 0xFFFFFFFF, 400)):
        zone = {
            "a.example": [delegation("b", ttl=ttls[0])],
            "b": [cname("c", ttls[1])],
            "c": [terminal(ttl=ttls[2])],
        }
        assert walk(zone)[2].ttl == 400


def test_cnames_that_loop_or_never_end_are_given_up():
    chain = {"x" * size: [cname("x" * (size + 1))] for size in range(1, 30)}
    for zone in ({"x": [cname("y")], "y": [cname("x")]}, chain, {"x": [cname("a\nb")]}):
        uris, steps, _, network = walk(zone, "x")
        assert (uris, "CNAMEs" in steps) == ([], True)
        assert len(network.queries) <= 9


def test_a_chain_within_one_reply_is_followed_and_other_names_are_ignored():
    records = [
        ("c.example", terminal("stranger")),
        ("B.example", terminal()),
        ("a.example", cname("b.example")),
    ]
    network = Network()
    network.exchange = lambda server, port, request, accept, *_: accept(fake.dns_reply(request, records))
    assert list(Walk(fake.resolver(network), len).uris("a.example")) == [URI]


def test_a_second_server_stands_in_and_is_then_asked_first():
    for fault in (fake.SILENT, fake.SERVFAIL, fake.REFERRAL):
        network = Network({"a.example": [delegation("b.example")], "b.example": [terminal()]})
        network.faults[fake.RESOLVER] = fault
        assert list(Walk(fake.resolver(network), len).uris("a.example")) == [URI]
        assert [query[0] for query in network.queries] == [fake.RESOLVER] + [fake.SECOND_RESOLVER] * 2


def test_truncation_leads_to_tcp():
    network = Network({"a.example": [terminal()]})
    network.faults[fake.RESOLVER] = fake.TRUNCATED
    assert list(Walk(fake.resolver(network), len).uris("a.example")) == [URI]
    assert network.connections == [(fake.RESOLVER, 53, "")]


def test_a_reply_must_match_its_question():
    request = question()
    assert matching_reply(fake.dns_reply(question("A.Example"), []), request) is not None
    others = [b"no" + request[2:], question("b.example"), question(kind=b"\0\x01"), request[:-1] + b"\x03"]
    replies = [fake.dns_reply(other, []) for other in others] + [request, fake.dns_reply(request, [], 0xA180)]
    for reply in replies:
        assert matching_reply(reply, request) is None


def test_a_cut_or_self_pointing_reply_is_ignored():
    request = question()
    good = fake.dns_reply(request, [("a.example", terminal())])
    looped = good[: len(request)] + bytes([0xC0, len(request)]) + good[len(request) + 11 :]
    for reply in [good[:size] for size in range(len(good))] + [looped]:
        assert matching_reply(reply, request) is None


def test_no_damaged_byte_raises_or_reaches_the_steps():
    records = [("a.example", cname("b")), ("b", terminal("x")), ("b", delegation("c"))]

    def exchange(server, port, request, accept, *_):
        reply = bytearray(fake.dns_reply(request, records))
        reply[at % len(reply)] = value
        return accept(bytes(reply)) or accept(fake.dns_reply(request, []))

    network = Network()
    network.exchange = exchange
    for at in range(27, 125):  # noqa: B007
        for value in (0, 10, 0xC0):  # noqa: B007
            steps = []
            uris = list(Walk(fake.resolver(network), steps.append).uris("a.example"))
            assert all(" " <= character <= "~" for character in "".join(steps + uris))

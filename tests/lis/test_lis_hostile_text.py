"""Names and URIs come from the WAN. None of their characters may act as syntax."""

import re

from tools.lab.isp import ACCESS_DOMAIN, LIS_HOST, LIS_URI, dhcp_option, naptr

# Each would leave the file /run/x on the router, or a record for x.lan, if it were obeyed.
TEXTS = ['",x', "\ntxt-record=x.lan,x", "$(touch /run/x)", "`touch /run/x`", "<b>x</b>", "\x1b[2J", "\\n"]
DROP_IN_LINE = re.compile(r"#.*|(dhcp-option|naptr-record|rebind-domain-ok)=.*")


def assert_nothing_was_obeyed(customer):
    assert not (customer.router.root / "run/x").exists()
    assert customer.phone.dig("x.lan", "TXT") == ""
    assert all(DROP_IN_LINE.fullmatch(line) for line in customer.router.published().splitlines())
    for output in (customer.agent.command("status").stdout, customer.agent.process.output()):
        assert "\x1b" not in output
        assert "\ntxt-record" not in output


def test_uris_with_illegal_characters_are_passed_over(customer):
    hostile = [naptr(ACCESS_DOMAIN, f"https://{LIS_HOST}/{text}", n) for n, text in enumerate(TEXTS)]
    customer.offer(*hostile, naptr(ACCESS_DOMAIN))
    assert customer.start_and_publish(hurry=True)["uri"] == LIS_URI
    assert {request.path for request in customer.isp.lis.requests} == {"/held"}
    customer.assert_lan_is_told()
    assert_nothing_was_obeyed(customer)


def test_a_legal_uri_that_looks_like_syntax_arrives_as_text(customer):
    uri = f"https://{LIS_HOST}/a,b;c=$d&e=(f)*"
    customer.offer(naptr(ACCESS_DOMAIN, uri))
    assert customer.start_and_publish(hurry=True)["uri"] == uri
    customer.assert_lan_is_told(uri=uri)
    assert_nothing_was_obeyed(customer)


def test_hostile_domains_are_passed_over_even_if_they_have_a_lis(customer):
    domains = {213: "".join(TEXTS[:2]), 57: "".join(TEXTS[2:4]), 15: "".join(TEXTS[4:6])}
    escaped = ["".join(c if c == "." else f"\\{ord(c):03}" for c in domain) for domain in domains.values()]
    customer.isp.serve(
        [*map(naptr, escaped), naptr("2.0.192.in-addr.arpa")],
        [dhcp_option(code, domain) for code, domain in domains.items()],
    )
    assert customer.start_and_publish(hurry=True)["source"] == "reverse-dns"
    customer.assert_lan_is_told("2.0.192.in-addr.arpa")
    assert_nothing_was_obeyed(customer)

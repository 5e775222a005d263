"""The lines for dnsmasq, which the real one must accept, and the option for odhcpd."""

import subprocess

import pytest

from gwagent.base import ip
from gwagent.errors import BadInput
from gwagent.lis.publication import Publication

URI = "https://lis.example.org:4802/?c=ex"
HEX = "076578616d706c6503636f6d00"


def publication(**changes):
    return Publication({"uri": URI, "domain": "example.com", **changes}, False, [])


def lines(prefixes=("192.168.1.1/24",), hosts=(), **changes):
    held = [ip.Prefix(ip.parse(text.split("/")[0]), int(text.split("/")[1])) for text in prefixes]
    return publication(**changes).dnsmasq_lines("lan", {"br-lan": held}, hosts).splitlines()


def owners(*arguments, **changes):
    records = [line for line in lines(*arguments, **changes) if line.startswith("naptr-record=")]
    return [line.split(",")[0].split("=")[1] for line in records]


def test_the_options_and_records():
    assert publication().option57("lan") == "0039000d" + HEX
    assert lines(["192.168.1.1/32"]) == [
        "dhcp-option=tag:br-lan,213," + bytes.fromhex(HEX).hex(":"),
        f'naptr-record=1.168.192.in-addr.arpa,100,10,u,LIS:HELD,"!.*!{URI}!"',
        f'naptr-record=192.168.1.1,100,10,u,LIS:HELD,"!.*!{URI}!"',
        f'naptr-record=example.com,100,10,u,LIS:HELD,"!.*!{URI}!"',
        f'naptr-record=lan,100,10,u,LIS:HELD,"!.*!{URI}!"',
    ]


@pytest.mark.parametrize("changes", [{"shared": True}, {"domain": "isp.local"}, {"domain": "lan"}])
def test_a_domain_that_we_must_not_answer_for_gives_way_to_the_local_one(changes):
    assert owners([], **changes) == ["lan"]
    assert publication(**changes).option57("lan") == "00390005036c616e00"


def test_only_plain_host_names_in_the_local_domain_get_a_record():
    hosts = ["Desk", "desk.lan", "pbx.lan.", "sip.example.net", "a,b", "a\nb", "*", ""]
    assert owners([], hosts) == ["desk.lan", "example.com", "lan", "pbx.lan"]


@pytest.mark.parametrize(
    ("prefix", "count"),
    [
        ("10.1.2.1/24", 254),
        ("10.1.2.65/26", 64),
        ("10.1.2.1/23", 0),
        ("169.254.1.1/24", 0),
        ("fd00::1/64", 0),
    ],
)
def test_each_address_of_a_small_segment_gets_a_record(prefix, count):
    assert len([owner for owner in owners([prefix]) if ip.parse(owner)]) == count


def test_a_private_reverse_name_gives_way_to_the_local_domain():
    assert lines(domain="64.100.in-addr.arpa")[0].endswith("213,03:6c:61:6e:00")
    assert publication(domain="64.100.in-addr.arpa").option57("lan") == "00390005036c616e00"
    assert b"arpa".hex() in publication(domain="2.0.192.in-addr.arpa").option57("lan")


@pytest.mark.parametrize(
    ("prefix", "zones"),
    [
        ("10.1.2.129/26", ["2.1.10.in-addr.arpa"]),
        ("10.1.3.1/23", ["2.1.10.in-addr.arpa", "3.1.10.in-addr.arpa"]),
        ("10.1.2.1/16", ["1.10.in-addr.arpa"]),
        ("fd00:0:0:1::1/64", ["1." + "0." * 13 + "d.f.ip6.arpa"]),
        ("169.254.1.1/16", []),
        ("fe80::1/64", []),
    ],
)
def test_reverse_zones(prefix, zones):
    assert [owner for owner in owners([prefix]) if owner.endswith(".arpa")] == zones


def test_rebind_protection_is_lifted_only_for_a_private_lis_with_a_name():
    assert lines(private=True) == lines() + ["rebind-domain-ok=/lis.example.org/"]
    assert len(lines(private=True, uri="https://10.0.0.1/")) == len(lines())


@pytest.mark.parametrize(
    "changes",
    [{"uri": uri} for uri in (URI + '"', URI + "\nx", URI + "$(x)", URI + "x" * 250, "http://a/", None, 1)]
    + [{"domain": domain} for domain in ("a,b", "a\nb", "a/b", "", None, ["a"])],
)
def test_what_is_unfit_is_not_published(changes):
    with pytest.raises(BadInput):
        publication(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"private": True},
        {"uri": "https://[2001:db8::1]/a,b;c=!$&()*+%20#d"},
        {"uri": "https://a/" + "!" * 120},
        {"domain": "a." * 126 + "a"},
    ],
)
def test_dnsmasq_accepts_the_lines(tmp_path, changes):
    path = tmp_path / "lines.conf"
    path.write_text("\n".join(lines(["10.0.0.1/20", "fd00::1/64"], **changes)) + "\n")
    done = subprocess.run(["dnsmasq", "--test", "-C", path], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr

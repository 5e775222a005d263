"""The router's own names, and lookups on its behalf. Runs on every interpreter."""

import os

from gwagent.base import ip
from gwagent.ice.registry import Registry
from gwagent.ice.reveal import wire_name
from gwagent.proxy.local import LocalResolver
from tests.unit.home import WRAP, Home, uuid, wire

POLICY = {"guest": [], "iot": [], "lan": ["iot"]}
ON_IOT = "10.0.1.1"


def setting(start=0):
    home = Home(POLICY, start, families=(False,))
    registry = Registry(home.proxy, os.urandom)

    def name_for(scope, address=ON_IOT, lifetime=3600):
        return registry.name_for(home.now, scope, ip.parse(address), lifetime)[:36]

    return home, registry, name_for


def test_one_name_for_each_address_and_scope():
    _, _, name_for = setting()
    names = [name_for("a"), name_for("a", "fd00:1::1"), name_for("b")]
    assert len(set(names)) == 3
    assert all(wire_name(name.encode() + b".local") for name in names)
    assert name_for("a") == names[0]
    assert name_for("a", "10.0.1.2") == name_for("a", "203.0.113.1") == ""


def test_it_is_announced_twice_at_home_and_answered_only_there_and_where_seen():
    home, registry, name_for = setting()
    name = name_for("a")
    home.wait(5000)
    assert [(s.at, s.segment, s.address, s.ttl) for s in home.sent] == [
        (at, "iot", ON_IOT, 120) for at in (0, 1000)
    ]
    home.sent.clear()
    home.announce("lan", "10.0.2.6", name)
    home.announce("iot", ON_IOT, name, ttl=0)
    for number, segment in enumerate(sorted(POLICY)):
        home.ask(segment, "10.0.%d.5" % number, name)
    assert [(s.segment, s.address) for s in home.sent] == [("iot", ON_IOT), ("lan", ON_IOT)]
    home.wait(5000)
    home.sent.clear()
    assert registry.release(home.now, "a") == 1
    home.ask("iot", "10.0.1.5", name)
    assert sorted([(s.segment, s.ttl) for s in home.sent]) == [("iot", 0), ("lan", 0)]


def test_a_lifetime_ends_in_a_goodbye_across_the_wrap_and_reuse_extends_it():
    home, registry, name_for = setting(WRAP - 500000)
    name = name_for("a", lifetime=600)
    home.wait(400000)
    assert name_for("a", lifetime=300) == name_for("a", lifetime=1) == name
    assert registry.expire(home.now) == 300000
    home.wait(300000)
    assert registry.expire(home.now) is None
    assert (home.sent[-1].name, home.sent[-1].ttl) == (name, 0)
    assert name_for("a") != name


def test_names_are_capped_in_all_and_their_goodbyes_fit_the_budget():
    home, registry, name_for = setting()
    assert len([scope for scope in range(300) if name_for(str(scope))]) == 256
    assert len(home.sent) == 100
    home.wait(60000)
    home.sent.clear()
    registry.release(home.now)
    assert sum([s.packet[7] for s in home.sent]) == 256


def test_names_are_capped_in_a_scope():
    home, _, name_for = setting()
    home.net.segments["iot"].prefixes += [ip.Prefix(ip.parse("10.1.%d.1" % n), 24) for n in range(20)]
    assert len([n for n in range(20) if name_for("a", "10.1.%d.1" % n)]) == 16


def test_the_router_asks_every_segment_and_hears_back_exactly_once():
    home = Home(POLICY, families=(False,))
    resolver, heard = LocalResolver(home.proxy, home.net.router), []
    for number in (1, 1, 2):
        resolver.ask(
            home.now, wire(uuid(number)), lambda record: heard.append(record and ip.text(record.address))
        )
    assert sorted([s.segment for s in home.sent]) == sorted(list(POLICY) * 2)
    home.announce("guest", "10.0.0.5", uuid(1))
    home.wait(10000)
    assert heard == ["10.0.0.5", "10.0.0.5", None]


def test_a_name_has_several_addresses_only_if_its_owner_says_so_or_two_answer_at_once():
    for delay, segment, source, address, sole in [
        (0, "iot", "10.0.1.5", "10.0.1.5", True),
        (0, "iot", "10.0.1.5", "10.0.1.6", False),
        (5000, "iot", "10.0.1.5", "fd00:1::5", False),
        (5000, "iot", "10.0.1.5", "10.0.1.6", True),
        (0, "iot", "10.0.1.6", "10.0.1.6", False),
        (5000, "iot", "10.0.1.6", "10.0.1.6", True),
        (0, "lan", "10.0.2.5", "10.0.2.5", False),
    ]:
        home, key = Home(POLICY), wire(uuid(1))
        home.announce("iot", "10.0.1.5", uuid(1))
        home.wait(delay)
        home.announce(segment, source, uuid(1), address)
        cache = home.proxy.cache
        assert cache.is_sole(home.now, key, cache.find(home.now, key, home.net.router)) == sole

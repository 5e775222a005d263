"""mDNS packets through the scanner and the proxy, and plain DNS through the bridge."""

from gwagent.base import ip
from gwagent.mdns.scanner import MAX_ENTRIES, MAX_TTL, scan
from gwagent.proxy.unicast import Unicast
from tests.fuzz import captures
from tests.unit.home import AAAA, ANY, QU, WRAP, Home, query, question, record, response, uuid, wire

POLICY = {"guest": [], "iot": ["iot"], "lan": ["lan", "iot"]}
SEGMENTS = sorted(POLICY)
NEXT = b"\xfe\xfe\xfe"
PAUSES = (0, 1, 200, 999, 1400, 4001, 60000, 121000)
GUEST, IOT, LAN, IPV6, LEGACY, FORGED, PAUSE = 0, 1, 2, 4, 8, 16, 32


def _assert_candidate(key):
    assert (len(key), key[:1], key[37:]) == (44, b"$", b"\x05local\0"), key
    groups = key[1:37].decode().split("-")
    assert [len(group) for group in groups] == [8, 4, 4, 4, 12], key
    assert len(bytes.fromhex("".join(groups))) == 16
    assert groups[2][0] + groups[3][0] in ("48", "49", "4a", "4b"), key


def _scanned(packet):
    entries = scan(memoryview(packet), len(packet))
    # The daemon's buffer still holds the end of an earlier, longer packet.
    assert entries == scan(memoryview(packet + b"\x05local\0" * 8), len(packet))
    assert len(entries or ()) <= MAX_ENTRIES
    for key, name, _, _, ttl, address, _ in entries or ():
        _assert_candidate(key)
        assert name.lower() == key
        assert 0 <= ttl <= MAX_TTL
        assert len(address) in (0, 4, 16)
    return entries or ()


def mdns(data):
    """Several packets. A byte before each says where it is from, and how long the pause after it is."""
    home = Home(POLICY, start=WRAP - 1000)
    heard, asked = set(), set()
    for step in data.split(NEXT)[:16]:
        how, packet = (step or b"\0")[0], step[1:]
        number = min(how & 3, 2)
        source = ("fd00:%d::9" if how & IPV6 else "10.0.%d.9") % (7 if how & FORGED else number)
        entries = _scanned(packet)
        for key, _, _, _, _, address, _ in entries:
            if address:
                heard.add((SEGMENTS[number], key, address))
            else:
                asked.add((SEGMENTS[number], key))
        if entries:
            home.hear(SEGMENTS[number], source, packet, 40000 if how & LEGACY else 5353)
        home.wait(PAUSES[how // PAUSE])
    home.wait(400000)

    segments = home.net.segments
    for sent in home.sent:
        key = _scanned(sent.packet)[0].key
        assert sent.segment != "guest"
        if sent.is_query:
            assert any((asker, key) in asked and sent.segment in POLICY[asker] for asker in POLICY)
            continue
        assert (sent.segment, key) in asked
        assert not sent.to or segments[sent.segment].holds(ip.parse(sent.to[0]))
        if sent.address:
            address = ip.parse(sent.address)
            assert any(
                (seen, key, address) in heard and segments[seen].holds(address)
                for seen in POLICY[sent.segment]
            )
    assert not home.proxy.cache.size
    assert not home.proxy.lookups.count
    assert home.next_delay() is None
    return bool(home.sent)


def mdns_seeds():
    def step(how, packet):
        return bytes([how]) + packet

    name = uuid(1)
    ask, tell = query(question(name)), response(record(name, "10.0.1.9"), record(uuid(2), "fd00:1::9"))
    compressed = query(question(name), b"\xc0\x0c\0\x1c\0\x01", wire(uuid(2))[:37] + b"\xc0\x31\0\x01\0\x01")
    goodbye, known = response(record(name, "10.0.1.9", 0)), [record(name, "10.0.1.9")]
    stories = [
        [step(IOT, tell), step(LAN, ask), step(LAN | IPV6, ask), step(IOT, goodbye), step(GUEST, ask)],
        [step(LAN | LEGACY | 2 * PAUSE, compressed), step(IOT, tell)],
        [step(LAN, query(question(name, AAAA, QU), question(uuid(2), ANY), known=known)), step(IOT, tell)],
    ]
    for browser in captures.load("browsers"):
        packets = [bytes.fromhex(packet["hex"]) for packet in browser["packets"] if packet["hex"]]
        packets = [packet.replace(b"\xc0\xa8\x01", b"\x0a\0\x01") for packet in packets]
        stories += [[step(LAN, one), step(IOT, other)] for one, other in zip(packets, packets[1:])]
    return [NEXT.join(story) for story in stories]


def dns_bridge(data):
    home = Home(POLICY, dns_sees=["iot"])
    home.announce("iot", "10.0.1.9", uuid(1))
    home.announce("lan", "10.0.2.9", uuid(2))
    replies = []
    Unicast(home.proxy, lambda: home.now).receive(data, replies.append)
    home.wait(5000)
    assert len(replies) + home.net.dns.malformed == 1
    assert all(sent.segment == "iot" and sent.is_query for sent in home.sent)
    for reply in replies:
        assert reply[:2] == data[:2]
        assert reply[2] & 0x80
        assert not data[2] & 0x80  # a reply to a reply could loop
        assert len(reply) <= len(data) + 28
        records = [(entry.key, entry.address) for entry in _scanned(reply) if entry.address]
        assert records == [(wire(uuid(1)), ip.parse("10.0.1.9"))] * reply[7]
    return bool(replies)


def dns_bridge_seeds():
    names = (uuid(1), uuid(1).upper(), uuid(2), uuid(3), "printer")
    return [query(question(name, kind), ident=7) for name in names for kind in (1, AAAA, ANY, 16)]

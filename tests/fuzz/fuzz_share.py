"""Whole mDNS packets through the relay for shared services, with reloads in between."""

from gwagent.base import ip
from gwagent.mdns import reader
from gwagent.mdns.reader import parent
from gwagent.mdns.scanner import TARGET, scan
from gwagent.share import names
from tests.unit.home import AAAA, ANY, WRAP, A, query, response
from tests.unit.sharing import GUEST, IPP, PTR, SRV, TXT, Device, House, address, asks, name, rr

NEXT = b"\xfe\xfe\xfe"
SEGMENTS = ("guest", "iot", "lan")
PAUSES = (0, 1, 60, 300, 999, 2100, 60000, 130000)
FROM_GUEST, FROM_IOT, FROM_LAN, RELOAD, IPV6, LEGACY, FORGED, PAUSE = 0, 1, 2, 3, 4, 8, 16, 32
CAST, ENUMERATION = name("_googlecast._tcp"), name("_services._dns-sd._udp")
TO_GUEST = "config share\noption from iot\nlist to guest\nlist service _ipp._tcp\nlist host camera\n"
TO_LAN = "config share\noption from iot\nlist to lan\nlist service cast\nlist address 10.0.1.0/28\n"
SHARES = (TO_GUEST + TO_LAN, TO_GUEST, TO_LAN, "")
TYPES = {"guest": IPP, "lan": CAST}
ADMITTED = {"guest": ip.prefixes("10.0.1.0/24 fd00:1::/64"), "lan": ip.prefixes("10.0.1.0/28")}


class _Witness(House):
    """Judges each packet as it leaves, by what has been heard and what is shared at that moment."""

    def __init__(self):
        self.heard, self.asked, self.targets = set(), set(), {}
        self.hosts = {"guest": {name("camera")}, "lan": set()}
        self.shares = SHARES[0]
        super().__init__(self.shares, WRAP - 4000, (False, True))

    def step(self, how, packet):
        if how & 3 == RELOAD:
            self.shares = SHARES[how >> 2 & 3]
            self.share(self.shares)
        elif scan(memoryview(packet), len(packet)) is not None:
            segment = SEGMENTS[how & 3]
            self._note(segment, reader.read(packet), packet[2] & 0x80)
            source = ip.parse(
                ("fd00:%d::9" if how & IPV6 else "10.0.%d.9") % (7 if how & FORGED else how & 3)
            )
            link = self.net.segments[segment].links[1 if how & IPV6 else 0]
            port = 40000 if how & LEGACY else 5353
            self.relay.receive(self.now, link, memoryview(packet), len(packet), source, port)
        self.wait(PAUSES[how // PAUSE])

    def _note(self, segment, message, is_response):
        if message and segment != "iot":
            self.asked.update([(segment, each.key) for each in message.questions])
        elif message and is_response:
            for record in message.records:
                self.heard.add((record.key, record.kind, record.data.lower()))
                for away, kind in TYPES.items():
                    if record.kind == SRV and parent(record.key) == kind:
                        target = record.data[TARGET:].lower()
                        alias = names.alias(record.key, target)
                        self.hosts[away].update((target, alias))
                        self.targets[alias] = target

    def on_send(self, segment, ipv6, packet, to):
        assert scan(memoryview(packet), len(packet)) is not None
        assert scan(memoryview(packet), len(packet) - 1) is None  # nothing trails
        super().on_send(segment, ipv6, packet, to)
        sent = self.sent[-1]
        assert len(packet) <= 1452
        if to:
            assert self.net.segments[segment].holds(ip.parse(to[0]))
            assert any((segment, record.key) in self.asked for record in sent.records)
        if sent.is_query:
            assert packet[:2] + packet[3:4] + packet[8:12] == bytes(7)  # no probe
            for record in sent.known:
                assert segment == "iot"
                assert (record.key, PTR, record.data.lower()) in self.heard
                self._judge_question(segment, record.data.lower())
            for owner, _ in sent.questions:
                self._judge_question(segment, owner.lower())
        else:
            assert segment != "iot"
            for record in sent.records:
                self._judge_record(segment, record)

    def _is_shared(self, away, key):
        kind = TYPES[away]
        return key in self.hosts[away] or key == kind or parent(key) in (kind, b"\x04_sub" + kind)

    def _judge_question(self, segment, key):
        if segment == "iot":
            assert key == ENUMERATION or any(self._is_shared(away, key) for away in TYPES), key
        else:
            assert self._is_shared(segment, key), key

    def _judge_record(self, away, record):
        key, data = self.targets.get(record.key, record.key), record.data.lower()
        if record.kind == SRV:
            data = data[:TARGET] + self.targets.get(data[TARGET:], data[TARGET:])
        is_ours = key == ENUMERATION or (record.kind, data) == (TXT, b"\0")
        assert is_ours or (key, record.kind, data) in self.heard, record
        assert names.is_local(record.key)
        assert not record.ttl or "list to " + away in self.shares, record
        assert self._is_shared(away, record.key) or record.key == ENUMERATION, record
        if record.kind == PTR:
            assert self._is_shared(away, record.data.lower()), record
            assert not record.flush
        elif record.kind == SRV:
            assert record.data[TARGET:].lower() in self.hosts[away], record
        elif record.kind in (A, AAAA):
            assert any(prefix.holds(record.data) for prefix in ADMITTED[away]), record


def _assert_bytes_add_up(relay):
    entries, space = (
        [each for home in relay.homes.values() for each in home.table.entries()],
        relay.commons.space,
    )
    assert space.used == sum(space.held_by.values()) == sum([entry.size for entry in entries])
    for entry in entries:
        assert entry.size > sum([len(record.name) + len(record.data) for record in entry.records]) > 0


def _assert_drained(house):
    relay, space = house.relay, house.relay.commons.space
    assert not any((space.used, space.held_by, space.names, relay.intake.hosts.tables))
    for home in relay.homes.values():
        table = home.table
        assert not any((table.entries(), table.by_type, table.by_target, table.changed, home._repeats))
        assert not any((home.asking.recent, home.asking.awaited, home.inquiry.chased, home.inquiry.doubtful))
    for away in relay.aways.values():
        offers, voice = away.offers, away.voice
        assert not any((offers.by_type, offers.withheld, offers._aliased, offers.claims.heard))
        assert not any((away.wants.waiting, away.wants.legacy, away.questions._seconds))
        assert not any((voice._lanes, voice.goodbyes._repeated))


def share(data):
    """Several packets. A byte before each says where it is from, or reloads, and how long the pause is."""
    house = _Witness()
    for step in data.split(NEXT)[:24]:
        house.step((step or b"\0")[0], step[1:])
        _assert_bytes_add_up(house.relay)
        house.offered()
    house.wait(7000000)
    _assert_drained(house)
    return bool(house.answers())


def share_seeds():
    def step(how, packet=b"", pause=3):
        return bytes([how | pause * PAUSE]) + packet

    printer, tv = Device("Büro v2.0"), Device("TV", "tv", "10.0.1.6", "_googlecast._tcp")
    printer.addresses += ["fd00:1::5", "fe80::5", "10.0.2.5"]
    tell, browse = step(FROM_IOT, printer.bundle(), 4), query(asks(IPP, PTR), asks(CAST, ANY))
    subtype = name("_universal._sub._ipp._tcp")
    extras = response(
        rr(subtype, PTR, printer.instance), rr(ENUMERATION, PTR, IPP), rr(ENUMERATION, PTR, CAST)
    )
    parts = [record for _, _, record in printer.records()]
    compressed = response(rr(IPP, PTR, b"\x01x\xc0\x0c"), rr(b"\xc0\x27", SRV, bytes(6) + b"\x01h\xc0\x16"))
    rest = response(rr(name("x", "_ipp._tcp"), 16, b""), address("h", "10.0.1.7"))
    probe = query(asks(name("printer"), ANY), authority=[address("printer", GUEST)])
    camera = response(address("camera", "10.0.1.9"), address("private", "10.0.1.10"))
    namesake = Device("Loft", at="10.0.1.31")
    knows = query(asks(IPP, PTR), asks(ENUMERATION, PTR), known=[parts[0]])
    stories = [
        [step(FROM_GUEST, browse), tell, step(FROM_IOT, printer.bundle(0))],
        [step(FROM_LAN | LEGACY, browse), step(FROM_IOT | IPV6, tv.bundle()), tell, step(RELOAD | 4)],
        [tell, step(FROM_IOT, extras), step(FROM_GUEST | LEGACY, query(asks(subtype, PTR)))],
        [step(FROM_IOT, response(part), 2) for part in parts],
        [step(FROM_IOT, compressed), step(FROM_IOT, rest), step(RELOAD | 12), step(RELOAD)],
        [tell, step(FROM_GUEST, probe), tell, step(FROM_GUEST, Device(at=GUEST).bundle(), 7), tell],
        [step(FROM_GUEST, query(asks(name("camera"), A), asks(name("private"), A))), step(FROM_IOT, camera)],
        [
            tell,
            step(FROM_IOT | IPV6, namesake.bundle(), 5),
            step(FROM_GUEST, knows, 5),
            step(FROM_GUEST, browse),
        ],
        [step(FROM_IOT, printer.bundle(), 2), step(RELOAD | 8, pause=0), step(RELOAD), tell],
    ]
    return [NEXT.join(story) for story in stories]

"""A House whose devices and browsers keep to RFC 6762, and hear one another. It runs on MicroPython too."""

from gwagent.base import ip
from gwagent.mdns import reader
from tests.unit.home import AAAA, ANY, A, query, response
from tests.unit.sharing import GUEST, IPP, PRINTERS, PTR, SRV, TXT, Device, House, asks, rr


class Dice:
    """The same numbers on every interpreter."""

    def __init__(self, seed):
        self.state = seed * 7919 + 1

    def below(self, count):
        self.state = (self.state * 1103515245 + 12345) % 2**31
        return (self.state >> 8) % count

    def pick(self, things):
        return things[self.below(len(things))]


class Air(House):
    """`loss` is the percentage that each receiver misses. The router neither hears nor reaches `cut_off`."""

    def __init__(self, shares=PRINTERS, seed=0, peers=(), **options):
        self.peers, self.events, self.cut_off = list(peers), [], []
        self.dice, self.loss = Dice(seed), 0
        for peer in self.peers:
            peer.air = self
        super().__init__(shares, **options)

    def join(self, peer):
        peer.air = self
        self.peers.append(peer)
        peer.begin()
        return peer

    def later(self, delay, action):
        self.events.append((self.elapsed + delay, action))

    def on_send(self, segment, ipv6, packet, to):
        assert len(packet) <= 1452
        super().on_send(segment, ipv6, packet, to)
        self.unanswered = []
        if not (ipv6 or to or segment in self.cut_off):
            self.later(1, lambda: self._deliver(segment, packet, None))

    def say(self, peer, packet):
        self._deliver(peer.segment, packet, peer)
        if peer.segment not in self.cut_off and self.dice.below(100) >= self.loss:
            self.hear(peer.segment, peer.at, packet)

    def _deliver(self, segment, packet, sender):
        message = reader.read(packet)
        for peer in list(self.peers):
            if peer.segment == segment and peer is not sender and self.dice.below(100) >= self.loss:
                peer.receive(packet, message)

    def run(self, milliseconds):
        end = self.elapsed + milliseconds
        while True:
            due = [event for event in self.events if event[0] <= self.elapsed]
            self.events = [event for event in self.events if event[0] > self.elapsed]
            for _, action in due:
                action()
            if self.elapsed >= end:
                return
            delay = self.next_delay()
            times = [end] + [at for at, _ in self.events] + ([] if delay is None else [self.elapsed + delay])
            self.wait(min(times) - self.elapsed)


class Responder(Device):
    """Answers after 20 to 120 ms, heeds known answers, and repeats no record within a second."""

    air = None
    subtypes = ()

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.said = {}

    def records(self, ttl=None):
        life = 4500 if ttl is None else ttl
        return [(each, PTR, rr(each, PTR, self.instance, life)) for each in self.subtypes] + super().records(
            ttl
        )

    def begin(self):
        for delay in (0, 1000):
            self.air.later(delay, lambda: self.send([record for _, _, record in self.records()]))

    def leave(self, with_goodbye=False):
        if with_goodbye:
            self.air.say(self, self.bundle(0))
        self.air.peers.remove(self)

    def send(self, records):
        while records and self in self.air.peers:
            count = max([n for n in range(1, len(records) + 1) if sum(map(len, records[:n])) < 8000])
            self.air.say(self, response(*records[:count]))
            records = records[count:]

    def receive(self, packet, message):
        if packet[2] & 0x80:
            return
        asked = [(each.key, each.kind) for each in message.questions]
        answers = [
            (owner, kind, record)
            for owner, kind, record in self.records()
            if (owner.lower(), kind) in asked or (owner.lower(), ANY) in asked
        ]
        if answers:
            self.known = message.known
            self.air.later(
                20 + self.air.dice.below(100) + 400 * bool(packet[2] & 2), lambda: self._answer(answers)
            )
        elif not asked:
            self.known = getattr(self, "known", []) + message.known

    def _answer(self, answers):
        known = [each.name for each in self.known if each.data == self.instance and each.ttl >= 2250]
        answers = [each for each in answers if each[1] != PTR or each[0] not in known]
        answers = [each for each in answers if self.air.elapsed - self.said.get(each[2], -1000) >= 1000]
        kinds = {kind for _, kind, _ in answers}
        extra = (SRV, TXT, A, AAAA) if PTR in kinds else (A, AAAA) if kinds - {TXT} else ()
        answers += [each for each in self.records() if each[1] in extra and each not in answers]
        for _, _, record in answers:
            self.said[record] = self.air.elapsed
        self.send([record for _, _, record in answers])


class Browser:
    """Browses for ever, with the cache of §5.2 and §10, and resolves what it lists."""

    air = None

    def __init__(self, segment="guest", at=GUEST, kinds=(IPP,), pause=1000):
        self.segment, self.at, self.kinds, self.pause = segment, at, kinds, pause
        self.cache = {}  # for each name, type and data: when it was heard, and its life in milliseconds
        self.goodbyes = []

    def begin(self):
        self._browse()
        self._maintain()

    def _ask(self, questions):
        now, keys = self.air.elapsed, [key for key, kind in questions if kind == PTR]
        known = [
            rr(key, PTR, data, (heard + life - now) // 1000)
            for (key, _, data), (heard, life) in self.cache.items()
            if key in keys and now - heard < life // 2
        ]
        self.air.say(self, query(*[asks(*each) for each in questions], known=known))

    def _browse(self):
        self._ask([(kind, PTR) for kind in self.kinds])
        self.air.later(self.pause, self._browse)
        self.pause = min(2 * self.pause, 3600000)

    def _maintain(self):
        """Every few seconds it asks for what it lacks, and for what is in the last fifth of its life."""
        now = self.air.elapsed
        self.cache = {each: (heard, life) for each, (heard, life) in self.cache.items() if now < heard + life}
        wanted = [(kind, PTR) for kind in self.kinds if self._is_ending(kind, PTR)]
        for instance in self.listed():
            hosts = [data[6:] for data in self.held(instance, SRV)]
            for key, kind in [(instance, SRV), (instance, TXT)] + [(host, A) for host in hosts]:
                if (not self.held(key, kind) and now % 30000 < 5000) or self._is_ending(key, kind):
                    wanted.append((key, kind))
        if wanted:
            self._ask(wanted)
        self.air.later(5000, self._maintain)

    def _is_ending(self, key, kind):
        now = self.air.elapsed
        lives = [life for each, life in self.cache.items() if each[:2] == (key.lower(), kind)]
        return any(0 < heard + life - now < min(life // 5, 60000) for heard, life in lives)

    def receive(self, packet, message):
        now = self.air.elapsed
        for record in message.records if packet[2] & 0x80 else ():
            for each, (heard, _) in list(self.cache.items()) if record.flush and record.ttl else ():
                if each[:2] == (record.key, record.kind) and now - heard > 1000:
                    self.cache[each] = (heard, min(self.cache[each][1], now - heard + 1000))
            mark = (record.key, record.kind, record.data)
            if record.ttl or mark in self.cache:
                self.cache[mark] = (now, 1000 * (record.ttl or 1))
            if not record.ttl:
                self.goodbyes.append(mark)

    def held(self, key, kind):
        now = self.air.elapsed
        mark = (key.lower(), kind)
        return sorted(
            [each[2] for each, (heard, life) in self.cache.items() if each[:2] == mark and now < heard + life]
        )

    def listed(self):
        return {instance for kind in self.kinds for instance in self.held(kind, PTR)}

    def resolved(self):
        """For each listed service that it could connect to: its port, its TXT and its addresses."""
        found = {}
        for instance in self.listed():
            for srv in self.held(instance, SRV):
                addresses = [ip.text(each) for kind in (A, AAAA) for each in self.held(srv[6:], kind)]
                if addresses:
                    found[instance] = (srv[4] << 8 | srv[5], self.held(instance, TXT), addresses)
        return found


def as_announced(*devices):
    return {each.instance: (each.port, [each.txt], each.addresses) for each in devices}


def printers(count, first=0, **options):
    return [
        Responder("p%d" % n, "p%d" % n, "10.0.1.%d" % (10 + n % 240), **options)
        for n in range(first, first + count)
    ]

"""Seeded damage, the same on every interpreter, for runs without atheris."""

# What means something to one parser or another. atheris gets these as its dictionary.
TOKENS = [
    bytes([byte])
    for byte in b"\0\x01\x05\t\n\x0b\r\x1c !\"#$%',-./0:;<=>?[\\]_{}\x7f\x80\xb2\xc0\xfd\xfe\xff"
]
TOKENS += [
    b"\r\n",
    b"\xc0\x0c",
    b"\xff\xff",
    b"::",
    b"..",
    b"9" * 12,
    b"\\u0000",
    b"\\u0031",
    b"\\ud800",
    b"''",
]
TOKENS += [b"\xe2\x84\xaa", b"\xc2\xb2", b"\xed\xa0\x80", b"\xc0\x8a", b"\xf7\xbf\xbf\xbf", b"\xef\xbb\xbf"]
TOKENS += [b".local", b"192.168.1.1", b" raddr ", b'"address":', b"<!--", b"<![CDATA[", b"&amp;"]


def mutants(seeds, count, state=1):
    def below(limit):
        nonlocal state
        state = state * 48271 % 0x7FFFFFFF
        return state % limit

    for _ in range(count):
        data = seeds[below(len(seeds))]
        for _ in range(1 + below(3)):
            at, other = below(len(data) + 1), seeds[below(len(seeds))]
            token, byte = TOKENS[below(len(TOKENS))], bytes([below(256)])
            piece = other[below(len(other) + 1) :][: below(48)]
            new, removed = (
                (token, 0),
                (token, len(token)),
                (byte, 1),
                (piece, 0),
                (piece, len(piece)),
                (b"", 1 + below(8)),
                (b"", len(data) * below(2)),
            )[below(7)]
            data = data[:at] + new + data[at + removed :]
        yield data

"""Domains, reverse names and URIs. Text from the network passes through here before it is used."""

from gwagent.base import ip

_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789-_"
_URI_CHARACTERS = _LETTERS + _LETTERS.upper() + ".~:/?#[]@!$&()*+,;=%"  # RFC 3986's, less the quote
_MAX_REGEXP = 255
_PORTS = {"https": 443, "http": 80}


_DOCUMENTATION = ip.prefixes("192.0.2.0/24 198.51.100.0/24 203.0.113.0/24 2001:db8::/32")


def is_rebind_protected(address: bytes) -> bool:
    """Whether dnsmasq would strip the address from an upstream's answer."""
    return ip.is_private(address) or any(prefix.holds(address) for prefix in _DOCUMENTATION)


def domain(text: str) -> str:
    """The domain in lower case without its final dot, or "" if the text is not a plain domain name."""
    text = (text[:-1] if text.endswith(".") else text).lower()
    labels = text.split(".")
    plain_labels = all(0 < len(label) < 64 and not label.strip(_LETTERS) for label in labels)
    return text if plain_labels and len(text) <= 253 else ""


def ascii_text(data: bytes) -> str:
    """Any bytes as text; what is not printable ASCII becomes a quote, which no check here lets through."""
    return bytes([byte if 32 <= byte < 127 else 34 for byte in data]).decode()


def from_wire(data: bytes) -> str:
    """The domain in option 213 or 57, or "": uncompressed, with exactly one root label (RFC 5986 §3.1)."""
    labels = []
    while data and 0 < data[0] < len(data):
        labels.append(ascii_text(data[1 : 1 + data[0]]).replace(".", '"'))
        data = data[1 + data[0] :]
    return domain(".".join(labels)) if data == b"\0" else ""


def to_wire(name: str) -> bytes:
    return b"".join([bytes((len(label),)) + label.encode() for label in name.split(".")]) + b"\0"


def reverse(address: bytes, length: int) -> str:
    """The reverse name of a prefix whose length is a whole number of labels."""
    if len(address) == 4:
        return ".".join([str(byte) for byte in reversed(address[: length // 8])] + ["in-addr.arpa"])
    return ".".join(list(reversed(address.hex()[: length // 4])) + ["ip6.arpa"])


def reverse_names(address: bytes) -> list[str]:
    """RFC 7216 §4.3."""
    return [
        reverse(address, length) for length in ((32, 24, 16) if len(address) == 4 else (128, 64, 56, 48, 32))
    ]


def is_private_name(name: str) -> bool:
    """Whether a name lies in the reverse tree of private address space."""
    labels = list(reversed(name.split(".")))
    address = None
    if labels[:2] == ["arpa", "in-addr"]:
        address = ip.parse(
            ".".join([label if label.isdigit() else "0" for label in (labels[2:] + [""])[:2]]) + ".0.0"
        )
    elif labels[:2] == ["arpa", "ip6"]:
        address = ip.parse(("".join(labels[2:6]) + "0000")[:4] + "::")
    return bool(address and ip.is_private(address))


def host_and_port(text: str, port: int) -> tuple[str, int] | None:
    """Splits HOST[:PORT]. The host is a domain or an address; IPv6 takes brackets before a port."""
    if ":" in text and not text.endswith("]") and not ip.parse(text):
        text, digits = text.rsplit(":", 1)
        if digits.strip("0123456789") or len(digits) > 5 or (":" in text and not text.endswith("]")):
            return None
        port = int(digits) if digits else port
    address = ip.parse(text[1:-1] if text[:1] + text[-1:] == "[]" else text)
    host = ip.text(address) if address else domain(text)
    return (host, port) if host and 0 < port < 65536 else None


def _without_dot_segments(reference: str) -> str:
    """RFC 3986 §5.2.4, for a reference that starts with a slash."""
    path, mark, query = reference.partition("?")
    segments = path.split("/")[1:]
    if segments[-1] in (".", ".."):
        segments.append("")
    kept: list[str] = []
    for segment in segments:
        if segment == "..":
            kept = kept[:-1]
        elif segment != ".":
            kept.append(segment)
    return "/" + "/".join(kept) + mark + query


class Uri:
    """An http or https URI that is safe to write into a config file. Raises ValueError for any other."""

    def __init__(self, text: str) -> None:
        if text.strip(_URI_CHARACTERS) or "$(" in text:
            raise ValueError("it holds characters that no LIS URI needs")
        scheme, _, rest = text.split("#")[0].partition("://")
        self.scheme = scheme.lower()
        if self.scheme not in _PORTS:
            raise ValueError("it is not an https or http URI")
        self.text = text
        self.authority = rest.split("/")[0].split("?")[0]
        path = rest[len(self.authority) :]
        self.path = path if path.startswith("/") else "/" + path
        server = host_and_port(self.authority, _PORTS[self.scheme])
        if not server:
            raise ValueError("its host or port is not valid")
        self.host, self.port = server

    def join(self, reference: str) -> "Uri":
        """Resolves a reference, such as a redirect's, against this URI."""
        if reference.startswith("//"):
            return Uri(self.scheme + ":" + reference)
        if ":" in reference.split("/")[0].split("?")[0]:
            return Uri(reference)
        base = self.path.split("?")[0]
        if not reference.startswith("/"):
            reference = (base if reference.startswith("?") else base[: base.rindex("/") + 1]) + reference
        return Uri("%s://%s%s" % (self.scheme, self.authority, _without_dot_segments(reference)))

    def regexp(self) -> str:
        """The U-NAPTR form (RFC 4848 §2.2), or "" if it would not fit a record."""
        regexp = "!.*!%s!" % self.text.replace("!", "\\!")
        return regexp if len(regexp) <= _MAX_REGEXP else ""

    def objection(self, allow_http: bool, trusted_hosts: list[str]) -> str:
        """Why the settings forbid this URI, if they do."""
        if self.scheme == "http" and not allow_http:
            return "plain http cannot be authenticated, and is not allowed"
        if trusted_hosts and self.host not in trusted_hosts:
            return self.host + " is not a trusted_host"
        return ""

"""The outer router's address by UPnP IGD. Only the gateway itself is ever contacted."""

from gwagent.base import ip
from gwagent.base.names import Uri
from gwagent.errors import Failure
from gwagent.lis import http, xml

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.system.transport import Network

_SSDP_GROUP = b"\xef\xff\xff\xfa"
_SEARCH = (
    b'M-SEARCH * HTTP/1.1\r\nHOST: 239.255.255.250:1900\r\nMAN: "ssdp:discover"\r\nMX: 1\r\n'
    b"ST: urn:schemas-upnp-org:device:InternetGatewayDevice:1\r\n\r\n"
)
_SERVICES = [
    "urn:schemas-upnp-org:service:WAN" + name
    for name in ("IPConnection:1", "IPConnection:2", "PPPConnection:1", "PPPConnection:2")
]
_MAX_DEVICES = 3
_ENVELOPE = (
    '<?xml version="1.0"?><s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"'
    ' s:encodingStyle="http://schemas.xmlsoap.org/soap/encoding/">'
    '<s:Body><u:GetExternalIPAddress xmlns:u="%s"/></s:Body></s:Envelope>'
)


def location(reply: bytes) -> str | None:
    """The URL of a description, unless the reply says that it is of some other kind of device."""
    headers = http.parse_headers(reply.split(b"\n")[1:]) if reply.startswith(b"HTTP/1.") else {}
    kind = headers.get("st", "")
    if kind.startswith("urn:") and ":InternetGatewayDevice:" not in kind and ":WAN" not in kind:
        return None
    return headers.get("location")


def _base(description: bytes, source: Uri) -> Uri:
    """What control URLs are relative to. A URLBase on another host may be a name, or a former address."""
    for name, _, text in xml.elements(description):
        if name == "URLBase" and text:
            base = source.join(text)
            return base if base.host == source.host else source
    return source


def control_points(description: bytes) -> list[tuple[str, str]]:
    """The type and control URL of the first three WAN connections in a device's description."""
    found: list[tuple[str, str]] = []
    kind = control = ""
    for name, _, text in xml.elements(description):
        if name == "serviceType":
            kind = text
        elif name == "controlURL":
            control = text
        if kind in _SERVICES and control and len(found) < 3:
            found.append((kind, control))
            control = ""
        if name == "service":
            kind = control = ""
    return found


def external_address(reply: bytes) -> bytes | None:
    found = [ip.parse(text) for name, _, text in xml.elements(reply) if name.endswith("NewExternalIPAddress")]
    return found[0] if found and found[0] and any(found[0]) else None


def _ask_device(network: "Network", gateway: bytes, url: str) -> bytes:
    def fetch(uri: Uri, headers: str = "", body: str = "") -> bytes:
        if uri.scheme != "http" or uri.host != ip.text(gateway):
            raise Failure("it points away from the gateway")
        return http.request(network.connect(gateway, uri.port, 4000), uri, headers, body).body

    try:
        source = Uri(url)
        description = fetch(source)
        base = _base(description, source)
        for kind, control in control_points(description):
            headers = (
                'Content-Type: text/xml; charset="utf-8"\r\nSOAPAction: "%s#GetExternalIPAddress"\r\n' % kind
            )
            address = external_address(fetch(base.join(control), headers, _ENVELOPE % kind))
            if address:
                return address
    except ValueError:
        raise Failure("it gave a URL that is not valid")
    raise Failure("it has no connection with an address")


def by_upnp(network: "Network", gateway: bytes, _: bytes) -> bytes:
    """One box may be several devices, and any of them may reply first."""
    tried: list[str] = []
    failures: list[Failure] = []

    def new_location(reply: bytes) -> str | None:
        url = location(reply)
        return None if url in tried else url

    while len(tried) < _MAX_DEVICES:
        try:
            # The unicast copy also opens our own firewall to the reply.
            url = network.exchange(gateway, 1900, _SEARCH, new_location, (1200, 1200), True, _SSDP_GROUP)
        except Failure as failure:
            failures.append(failure)
            break
        tried.append(url)
        try:
            return _ask_device(network, gateway, url)
        except Failure as failure:
            failures.append(failure)
    raise failures[0]

"""Verifies a LIS with a HELD location request (RFC 5985; RFC 5986 §2).

Only the reply's outermost tag is read. The location inside it is never looked at.
"""

from gwagent.base import ip
from gwagent.base.names import Uri
from gwagent.errors import ClockUnset, Failure
from gwagent.lis import http, xml

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.lis.resolver import Resolver
    from gwagent.system.transport import Network

_NAMESPACE = "urn:ietf:params:xml:ns:geopriv:held"
_HEADERS = "Content-Type: application/held+xml;charset=utf-8\r\nAccept: application/held+xml\r\n"
_REQUEST_TIME = 10000
# RFC 5985 §6.1. The other half of our time is for connecting, TLS and the way back.
_REQUEST = '<?xml version="1.0" encoding="UTF-8"?><locationRequest xmlns="%s" responseTime="%d"/>' % (
    _NAMESPACE,
    _REQUEST_TIME // 2,
)
_MAX_REDIRECTS, _MAX_RETRY_AFTER = 4, 10
_ERROR_CODES = (  # RFC 5985 §6.3, less notLocatable
    "requestError xmlError generalLisError locationUnknown unsupportedMessage timeout cannotProvideLiType"
)
_ANSWERED_LOCATION = "verified by a HELD request: it answered locationResponse"
_ANSWERED_ERROR = "it answered the HELD error %s: no location, but it counts as a LIS"


class NotLocatable(Failure):
    """The LIS works, but does not serve this address (RFC 5986 §4)."""


class Pass:
    """A URI that will do: the address at which its host answered, and in words what it said."""

    def __init__(self, address: bytes, story: str) -> None:
        self.address = address
        self._story = story

    def __str__(self) -> str:
        return self._story


def _error_code(attribute: str) -> str:
    """Only a registered code is repeated: other text from a LIS might tell a location."""
    code = attribute.split(":")[-1]
    if code == "notLocatable":
        raise NotLocatable("it answered notLocatable: it does not serve this address")
    return code if code in _ERROR_CODES.split() else "(not a code of RFC 5985)"


def judge(document: bytes) -> str:
    """The error's code, or "" for a location. Any HELD response passes but for notLocatable."""
    for tag, attributes, _ in xml.elements(document):
        prefix, _, name = tag.rpartition(":")
        if attributes.get("xmlns:" + prefix if prefix else "xmlns") != _NAMESPACE:
            break
        if name == "error":
            return _error_code(attributes.get("code", ""))
        if name == "locationResponse":
            return ""
        break
    raise Failure("its reply is not a HELD document; a captive portal?")


def _post(network: "Network", resolver: "Resolver", uri: Uri) -> tuple[bytes, http.Reply]:
    """The first of the host's addresses that answers, and its reply."""
    failure = Failure(uri.host + " has no address")
    for address in resolver.addresses(uri.host):
        try:
            connection = network.connect(
                address, uri.port, _REQUEST_TIME, uri.host if uri.scheme == "https" else ""
            )
            return address, http.request(connection, uri, _HEADERS, _REQUEST)
        except ClockUnset:
            raise
        except Failure as error:
            failure = Failure("%s: %s" % (ip.text(address), error))
    raise failure


def _redirect_target(uri: Uri, reply: http.Reply, objection: "Callable[[Uri], str]") -> Uri:
    """Where it redirects to goes into no message: that may be a location URI."""
    if reply.status not in (301, 302, 303, 307, 308) or "location" not in reply.headers:
        raise Failure("it answered with HTTP status %d" % reply.status)
    try:
        target = uri.join(reply.headers["location"])
    except ValueError:
        raise Failure("it redirects to a URI that is not valid")
    downgrades = uri.scheme == "https" and target.scheme == "http"
    problem = "from https to http" if downgrades else objection(target)
    if problem:
        raise Failure("its redirect is refused: " + problem)
    return target


def _redirect_delay(reply: http.Reply) -> int:
    delay = reply.headers.get("retry-after", "0")
    if not delay.isdigit() or len(delay) > 2 or int(delay) > _MAX_RETRY_AFTER:
        raise Failure("it redirects, but asks for too long a wait first")
    return int(delay)


def verify(network: "Network", resolver: "Resolver", uri: Uri, objection: "Callable[[Uri], str]") -> Pass:
    """Raises Failure unless the URI, or one that it redirects to, answers in HELD."""
    first = b""
    for _ in range(_MAX_REDIRECTS + 1):
        address, reply = _post(network, resolver, uri)
        first = first or address
        if reply.status == 200:
            error = judge(reply.body)
            return Pass(first, _ANSWERED_ERROR % error if error else _ANSWERED_LOCATION)
        uri = _redirect_target(uri, reply, objection)
        network.pause(_redirect_delay(reply))
    raise Failure("it redirects more than %d times" % _MAX_REDIRECTS)

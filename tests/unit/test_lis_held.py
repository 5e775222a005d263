"""HTTP framing, redirects and what passes as HELD. Runs on every interpreter."""

from gwagent import __version__
from gwagent.base import ip
from gwagent.base.names import Uri
from gwagent.lis import held, http
from tests.unit import lis_network as fake
from tests.unit.lis_network import XMLNS, Connection, Network, failure_of, ok

OK = b"HTTP/1.1 200 OK\r\n"
CHUNKED = OK + b"Transfer-Encoding: Chunked\r\n\r\n"
START = "https://lis.example.org/a/b"


def fetch(reply, piece=2048):
    connection = Connection(lambda _: reply, piece)
    try:
        return http.request(connection, Uri(START), "", "").body
    finally:
        assert connection.closed


def redirect(location, status=302, delay="0"):
    return (
        "HTTP/1.1 %d Moved\r\nLocation: %s\r\nRetry-After: %s\r\n\r\n" % (status, location, delay)
    ).encode()


def verify(network, trusted_hosts=()):
    return held.verify(
        network, fake.resolver(network), Uri(START), lambda uri: uri.objection(True, trusted_hosts)
    )


def test_each_framing_in_pieces_of_any_size():
    for reply in (
        OK + b"content-length:5\r\n\r\nhello, and more",
        b"HTTP/1.0 200\n\nhello",
        CHUNKED + b"2;x=y\r\nhe\r\n03\r\nllo\r\n0\r\n\r\n",
        OK + b"Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n5\r\nhello\r\n0\r\n\r\n",
        b"HTTP/1.1 100 Continue\r\n\r\n" + OK + b"X: \xff\r\n\r\nhello",
    ):
        assert [fetch(reply, piece) for piece in (1, 7, 2048)] == [b"hello"] * 3


def test_broken_framing_is_a_failure():
    for reply in (b"", OK, ok("hello")[:-1], CHUNKED + b"5\r\nhello\r\n", CHUNKED + b"ffffffff\r\nx"):
        assert "cut short" in failure_of(fetch, reply)
    replies = [OK + b"Content-Length: " + size + b"\r\n\r\n" for size in (b"-1", b"", b"1_0", b"a", b"9" * 9)]
    for reply in replies + [b"SSH-2.0 200\r\n", b"\r\n", b"HTTP/1.1 \xff\r\n", CHUNKED + b"0x5\r\n"]:
        assert "not HTTP" in failure_of(fetch, reply)


def test_every_part_of_a_reply_counts_towards_the_limit():
    assert len(fetch(OK + b"\r\n" + bytes(http.MAX_REPLY - len(OK) - 2))) == http.MAX_REPLY - len(OK) - 2
    for start, unit in (
        (OK, b"x" * 100),
        (OK, b"X: " + b"x" * 100 + b"\r\n"),
        (OK + b"\r\n", b"x" * 100),
        (CHUNKED, b"64\r\n" + b"x" * 100 + b"\r\n"),
        (b"", b"HTTP/1.1 100 " + b"x" * 100 + b"\r\n\r\n"),
    ):
        assert "64 KiB" in failure_of(fetch, start + unit * 700)


def test_the_request_is_that_of_rfc_5985():
    network = Network()
    assert verify(network).address == ip.parse(fake.LIS_ADDRESS)
    head, body = network.requests[0].split("\r\n\r\n")
    assert body.endswith('<locationRequest %s responseTime="5000"/>' % XMLNS)
    assert sorted(head.split("\r\n")) == [
        "Accept: application/held+xml",
        "Connection: close",
        "Content-Length: %d" % len(body),
        "Content-Type: application/held+xml;charset=utf-8",
        "Host: lis.example.org",
        "POST /a/b HTTP/1.1",
        "User-Agent: gwagent/" + __version__,
    ]


def test_any_held_response_passes():
    for document in (
        '<error %s code="locationUnknown"><message>notLocatable</message></error>' % XMLNS,
        "<locationResponse %s><locationUriSet/></locationResponse>" % XMLNS,
        "\ufeff<?xml?><!-- <html> --><held:locationResponse\n%s/>" % XMLNS.replace("xmlns", "xmlns:held"),
    ):
        assert held.judge(document.encode()) == ("locationUnknown" if "<error" in document else "")


def test_only_a_registered_error_code_is_repeated():
    for code in ("-34.407 150.88001", "", "Error"):
        document = '<error %s code="%s"/>' % (XMLNS, code)
        assert held.judge(document.encode()) == "(not a code of RFC 5985)"


def test_not_locatable_does_not_pass():
    for document in (
        fake.NOT_LOCATABLE,
        "<h:error code='notLocatable' %s>" % XMLNS.replace("xmlns", "xmlns:h"),
    ):
        assert failure_of(held.judge, document.encode(), kind=held.NotLocatable)


def test_other_documents_and_statuses_do_not_pass():
    documents = ["", "<", "<>", "<!--", "<a b", "<locationResponse/>", "<html>" + fake.LOCATION]
    for document in documents + ["<locationRequest %s/>" % XMLNS, "<h:error %s/>" % XMLNS, "<error " + XMLNS]:
        assert "not a HELD" in failure_of(held.judge, document.encode())
    for status in (b"204", b"302", b"500"):
        network = Network(pages={"/a/b": ok(fake.LOCATION).replace(b"200", status, 1)})
        assert status.decode() in failure_of(verify, network)


def test_a_redirect_repeats_the_post_after_its_delay():
    for status, location, path in ((301, "c", "/a/c"), (302, "/c", "/c"), (303, "?c", "/a/b?c")):
        network = Network(pages={"/a/b": redirect(location, status, "3")})
        verify(network)
        assert (network.requests[1].split()[:2], network.pauses) == (["POST", path], [3])


def test_the_new_host_is_authenticated_but_the_first_address_is_the_result():
    for status, location in ((307, "//b.example:8443"), (308, "https://b.example:8443/")):
        network = Network({"b.example": [fake.address("2001:db8::1")]}, {"/a/b": redirect(location, status)})
        assert verify(network).address == ip.parse(fake.LIS_ADDRESS)
        assert network.connections[1] == ("2001:db8::1", 8443, "b.example")


def test_redirects_that_are_not_followed():
    for reply, reason, requests in (
        (redirect("http://lis.example.org/secret"), "https to http", 1),
        (redirect("https://b.example/secret"), "trusted_host", 1),
        (redirect('/secret"'), "not valid", 1),
        (redirect("/secret", delay="11"), "wait", 1),
        (redirect("/secret", delay="Fri, 31 Dec 2100 23:59:59 GMT"), "wait", 1),
        (redirect("/a/b"), "more than 4", 5),
    ):
        network = Network(pages={"/a/b": reply})
        message = failure_of(verify, network, ["lis.example.org"])
        assert (reason in message, "secret" in message, len(network.requests)) == (True, False, requests)

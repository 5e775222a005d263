"""One HTTP/1.1 request. The connection bounds its time, and this its size."""

from gwagent import __version__
from gwagent.base.names import Uri, ascii_text
from gwagent.errors import Failure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.system.transport import Connection

MAX_REPLY = 65536


class Reply:
    """A final reply. Header names are in lower case, and only status 200 has its body read."""

    def __init__(self, status: int, headers: dict[str, str], body: bytes) -> None:
        self.status = status
        self.headers = headers
        self.body = body


class Reader:
    """Buffers a connection, and fails once it has given more bytes than the limit."""

    def __init__(self, connection: "Connection", limit: int = MAX_REPLY) -> None:
        self._connection = connection
        self._allowance = limit
        self._data = b""

    def _fill(self, needed: bool = True) -> bool:
        more = self._connection.receive()
        self._allowance -= len(more)
        if self._allowance < 0:
            raise Failure("its reply is larger than 64 KiB")
        if needed and not more:
            raise Failure("its reply was cut short")
        self._data += more
        return bool(more)

    def take(self, size: int) -> bytes:
        while len(self._data) < size:
            self._fill()
        taken, self._data = self._data[:size], self._data[size:]
        return taken

    def line(self) -> bytes:
        while b"\n" not in self._data:
            self._fill()
        return self.take(self._data.index(b"\n") + 1).strip()

    def rest(self) -> bytes:
        while self._fill(False):
            pass
        return self._data


def parse_headers(lines: list[bytes]) -> dict[str, str]:
    pairs = [line.partition(b":") for line in lines[:100]]
    return {ascii_text(name.strip()).lower(): ascii_text(value.strip()) for name, _, value in pairs}


def _number(digits: bytes, base: int) -> int:
    if not 0 < len(digits) <= 8 or digits.lower().strip(b"0123456789abcdef"[:base]):
        raise Failure("its reply is not HTTP")
    return int(digits.decode(), base)


def _read_chunks(reader: Reader) -> bytes:
    body = bytearray()
    while True:
        chunk = reader.take(_number(reader.line().split(b";")[0].strip(), 16))
        if not chunk:
            return bytes(body)
        body.extend(chunk)
        reader.line()


def _read_body(reader: Reader, headers: dict[str, str]) -> bytes:
    """RFC 9112 §6.3."""
    if "chunked" in headers.get("transfer-encoding", "").lower():
        return _read_chunks(reader)
    if "content-length" in headers:
        return reader.take(_number(headers["content-length"].encode(), 10))
    return reader.rest()


def read_reply(reader: Reader) -> Reply:
    status = 100
    while status < 200:
        words = reader.line().split()
        status = _number(words[1] if len(words) > 1 and words[0].startswith(b"HTTP/1.") else b"", 10)
        lines = [reader.line()]
        while lines[-1]:
            lines[100:] = [reader.line()]  # thousands of short lines would fill the heap
    headers = parse_headers(lines)
    return Reply(status, headers, _read_body(reader, headers) if status == 200 else b"")


def request(connection: "Connection", uri: Uri, headers: str, body: str) -> Reply:
    """POSTs a body, or else GETs, and closes."""
    headers += "User-Agent: gwagent/%s\r\n" % __version__  # web firewalls refuse a request without one
    if body:
        headers += "Content-Length: %d\r\n" % len(body)
    head = "%s %s HTTP/1.1\r\nHost: %s\r\n" % ("POST" if body else "GET", uri.path, uri.authority)
    try:
        connection.send((head + "Connection: close\r\n" + headers + "\r\n" + body).encode())
        return read_reply(Reader(connection))
    finally:
        connection.close()

"""Streams with or without TLS, alike on both interpreters: read and write give None when they would block."""

from gwagent.errors import BadInput, ClockUnset, Failure
from gwagent.system import ca_file, errno, libc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

if libc.MICROPYTHON:
    import tls
else:
    import encodings.idna  # noqa: F401 (ssl would import it late, when our files may be out of reach)
    import socket
    import ssl

_NOT_YET_VALID = 9  # X509_V_ERR_CERT_NOT_YET_VALID
_END = b"-----END CERTIFICATE-----"
# MBEDTLS_ERR_SSL_ILLEGAL_PARAMETER: how 3.6.6 refuses a TLS 1.2 server's RSA-PSS, though it offered that.
_ILLEGAL_PARAMETER = -0x6600


def _silence_mbedtls() -> None:
    """Where Mbed TLS is built for debugging, MicroPython has it print each handshake."""
    try:
        libc.attempt("mbedtls_debug_set_threshold", 0)
    except (OSError, AttributeError):
        pass


class Authorities:
    """The CA bundle: read at once, and parsed only when a certificate is first checked."""

    def __init__(self, path: str) -> None:
        self._bundle = b""
        self._problem = "there is no CA certificate in %s to check it against" % path
        try:
            self._bundle = ca_file.read(path)  # now, while we may
        except BadInput as failure:
            self._problem = str(failure)
        self._context: Any = None

    def context(self) -> "Any":
        if not self._context:
            context = (
                tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
                if libc.MICROPYTHON
                else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            )
            _silence_mbedtls()
            # One at a time: a router's Mbed TLS refuses a whole bundle for one algorithm that it lacks.
            for part in self._bundle.split(_END)[:-1]:
                certificate = part[max(0, part.find(b"-----BEGIN CERT")) :] + _END + b"\n"
                try:
                    if libc.MICROPYTHON:
                        context.load_verify_locations(certificate)
                    else:
                        context.load_verify_locations(cadata=certificate.decode())
                    self._context = context
                except (OSError, ValueError, TypeError):
                    pass
        if not self._context:
            raise Failure(self._problem)
        return self._context


class Stream:
    """Owns a connected socket, with TLS on it if a context is given."""

    def __init__(self, fd: int, context: "Any", host: str) -> None:
        self._inner: Any
        if libc.MICROPYTHON:
            self._inner = open(fd, "r+b")  # noqa: SIM115
        else:
            self._inner = socket.socket(fileno=fd)
            self._inner.setblocking(False)
        self._socket = self._inner
        if context:
            self._inner = context.wrap_socket(
                self._inner, server_hostname=host, do_handshake_on_connect=False
            )

    def close(self) -> None:
        self._inner.close()
        self._socket.close()  # MicroPython lets go of it, still open, when a handshake fails

    def _unless_blocked(self, action: "Any", argument: object) -> "Any":
        try:
            return action(argument)
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return None

    def read(self, size: int) -> bytes | None:
        data: bytes | None = (
            self._inner.read(size) if libc.MICROPYTHON else self._unless_blocked(self._inner.recv, size)
        )
        return data

    def write(self, data: bytes) -> int | None:
        sent: int | None = (
            self._inner.write(data) if libc.MICROPYTHON else self._unless_blocked(self._inner.send, data)
        )
        return sent

    def explain(self, error: Exception) -> Failure:
        text = " ".join(str(getattr(error, "verify_message", error)).split())
        # OpenSSL gives a code. MicroPython passes on nothing of Mbed TLS's verdict but its words.
        if getattr(error, "verify_code", 0) == _NOT_YET_VALID or "starts in the future" in text:
            return ClockUnset("its certificate is not valid yet; the clock may not be set, so try again")
        if isinstance(error, ValueError):
            return Failure("its certificate was refused: " + text)
        if libc.MICROPYTHON and error.args[0] in range(-255, 256):  # the socket's own error, with either sign
            return Failure(errno.reason(OSError(abs(error.args[0]))))
        if libc.MICROPYTHON and error.args[0] == _ILLEGAL_PARAMETER:
            return Failure(
                "TLS failed with error -0x6600, a known fault of Mbed TLS 3.6.6; upgrade libmbedtls"
            )
        return Failure("the connection or its TLS failed: " + text)

"""Which certificate names prove a LIS's host (RFC 5985 §8), over real TLS on loopback, on every target."""

import socket
import ssl
import subprocess
from contextlib import suppress

import pytest

from tests.unit.lis_network import LOCATION
from tools.lab.authority import Authority

CLIENT = """
import sys
from gwagent.errors import Failure
from gwagent.lis import held
from gwagent.base.names import Uri
from gwagent.system.secure import Authorities
from gwagent.system.transport import Network

class Loopback:
    def addresses(self, host):
        return [bytes((127, 0, 0, 1))]

try:
    held.verify(Network("", 0, Authorities(sys.argv[-2]), 30), Loopback(), Uri(sys.argv[-1]), lambda _: "")
    print("verified")
except Failure as failure:
    print(failure)
"""


@pytest.mark.parametrize(
    ("name", "host", "outcome"),
    [
        ("DNS:*.example.com", "foo.example.com", "verified"),
        ("DNS:*.example.com", "a.foo.example.com", "certificate was refused"),
        ("DNS:f*.example.com", "foo.example.com", "certificate was refused"),
        ("IP:127.0.0.1", "127.0.0.1", "verified"),
        ("IP:127.0.0.2", "127.0.0.1", "certificate was refused"),
    ],
)
@pytest.mark.every_cpu
def test_names(target, tmp_path, name, host, outcome):
    authority = Authority(tmp_path)
    certificate = authority.issue("lis", alt_name=name)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        uri = f"https://{host}:{server.getsockname()[1]}/"
        command = [target.with_name("micropython"), "-c", CLIENT, authority.certificate, uri]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as client:
            with suppress(OSError), context.wrap_socket(server.accept()[0], server_side=True) as connection:
                connection.recv(4096)
                connection.sendall(f"HTTP/1.1 200 OK\r\n\r\n{LOCATION}".encode())  # ended by a bare close
            assert outcome in client.stdout.read()

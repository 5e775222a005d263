"""Each interpreter's `tls` must be as strict as a router's."""

import socket
import ssl
import subprocess
from contextlib import suppress

import pytest

CLIENT = """
import socket, sys, tls
port, authority, name = sys.argv[-3:]
context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
context.verify_mode = tls.CERT_REQUIRED
with open(authority, "rb") as file:
    context.load_verify_locations(file.read())
connection = socket.socket()
connection.connect(socket.getaddrinfo("127.0.0.1", int(port))[0][-1])
try:
    print(context.wrap_socket(connection, server_hostname=name).read(5).decode())
except (OSError, ValueError) as error:
    print(error)
"""


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    directory = tmp_path_factory.mktemp("certificates")

    def issue(name, subject, *options, clock="-1d"):
        request = ["openssl", "req", "-x509", "-nodes", "-days", "3", "-subj", f"/CN={subject}", *options]
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", f"{name}.key"]
        subprocess.run(["faketime", "-f", clock, *request, *key, "-out", name], cwd=directory, check=True)

    signed = "-CA", "authority", "-CAkey", "authority.key"
    issue("authority", "authority")
    issue("good", "lis.test", *signed)
    issue("expired", "lis.test", *signed, clock="-10d")
    issue("self-signed", "lis.test")
    return directory


@pytest.mark.parametrize(
    ("certificate", "name", "outcome"),
    [
        ("good", "lis.test", "hello"),
        ("good", "other.test", "does not match"),
        ("expired", "lis.test", "has expired"),
        ("self-signed", "lis.test", "not correctly signed"),
    ],
)
def test_verification(target, certificates, certificate, name, outcome):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificates / certificate, certificates / f"{certificate}.key")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        arguments = str(server.getsockname()[1]), certificates / "authority", name
        command = [target.with_name("micropython"), "-c", CLIENT, *arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as client:
            with suppress(OSError), context.wrap_socket(server.accept()[0], server_side=True) as connection:
                connection.sendall(b"hello")
            assert outcome in client.stdout.read()

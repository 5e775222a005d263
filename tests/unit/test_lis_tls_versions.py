"""Each key type on each TLS version, against OpenSSL's own server on loopback, on every target."""

import subprocess
import threading
from contextlib import ExitStack

import pytest

from tests.unit.lis_network import LOCATION, ok
from tools.lab.authority import Authority

HOST = "lis.example"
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

network = Network("", 0, Authorities(sys.argv[-2]), 60)
for uri in sys.argv[-1].split():
    try:
        held.verify(network, Loopback(), Uri(uri), lambda _: "")
        print("verified")
    except Failure as failure:
        print(failure)
"""


def answer_requests(server):
    """s_server prints what it receives, and sends what it is given."""
    heard = b""
    while more := server.stdout.read(4096):
        heard += more
        if b"<locationRequest" in heard:
            heard = b""
            server.stdin.write(ok(LOCATION))


@pytest.fixture
def serve():
    """Starts a server and returns its URI. As is usual today, it has no cipher without forward secrecy."""

    def start(certificate, version):
        command = ["openssl", "s_server", "-accept", "127.0.0.1:0", f"-{version}", "-cipher", "ECDHE+AESGCM"]
        command += ["-cert", certificate, "-key", certificate.with_suffix(".key")]
        server = cleanup.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        )
        listening = next(line for line in server.stdout if line.startswith(b"ACCEPT"))
        thread = threading.Thread(target=answer_requests, args=(server,))
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(server.kill)
        return f"https://{HOST}:{int(listening.split(b':')[1])}/"

    with ExitStack() as cleanup:
        yield start


def outcomes(target, authority, *uris):
    command = [target.with_name("micropython"), "-c", CLIENT, authority.certificate, " ".join(uris)]
    return subprocess.run(
        command, stdout=subprocess.PIPE, text=True, timeout=90, check=True
    ).stdout.splitlines()


@pytest.mark.parametrize("key", ["p256", "rsa"])
@pytest.mark.every_cpu
def test_one_client_verifies_both_versions_in_either_order(target, tmp_path, serve, key):
    authority = Authority(tmp_path, key)
    certificate = authority.issue(HOST, key=key)
    old, new = serve(certificate, "tls1_2"), serve(certificate, "tls1_3")
    assert outcomes(target, authority, old, new, old) == ["verified"] * 3


@pytest.mark.parametrize(
    "flaw", [{"signed": False}, {"alt_name": "DNS:other.example"}, {"starts_in_days": -9}]
)
@pytest.mark.every_cpu
def test_rsa_on_tls_1_2_is_checked_as_strictly(target, tmp_path, serve, flaw):
    authority = Authority(tmp_path)
    good, bad = (serve(authority.issue(HOST, key="rsa", **each), "tls1_2") for each in ({}, flaw))
    first, second = outcomes(target, authority, good, bad)
    assert first == "verified"
    assert "certificate was refused" in second


def test_mbed_tls_has_no_ed25519(one_target, tmp_path, serve):
    authority = Authority(tmp_path)
    (outcome,) = outcomes(one_target, authority, serve(authority.issue(HOST, key="ed25519"), "tls1_3"))
    assert "TLS failed" in outcome


@pytest.mark.parametrize(("marking", "expected"), [("critical,", "no CA certificate"), ("", "verified")])
def test_mbed_tls_cannot_read_critical_name_constraints(one_target, tmp_path, serve, marking, expected):
    authority = Authority(tmp_path, extension=f"nameConstraints={marking}permitted;DNS:{HOST}")
    (outcome,) = outcomes(one_target, authority, serve(authority.issue(HOST), "tls1_3"))
    assert expected in outcome

"""What the doctor makes of a LIS that has been found."""

import json
import socketserver
import threading

import pytest

from tools.lab.isp import ACCESS_DOMAIN, LIS_HOST, LIS_URI, naptr


def findings(customer):
    done = customer.agent.command("doctor", "--json", "--ubus", customer.agent.ubus_socket, check=False)
    return {each["id"]: each for each in json.loads(done.stdout)["findings"]}


def test_a_refused_lis_is_reported_with_the_reason(one_customer):
    isp = one_customer.isp
    isp.lis.present(isp.authority.issue(LIS_HOST, signed=False))
    one_customer.offer()
    one_customer.agent.start()
    one_customer.wait_for_lis(lambda lis: lis["refused"])
    cause = findings(one_customer)["lis-refused"]["cause"]
    assert LIS_URI in cause
    assert "its certificate was refused" in cause
    assert "libmbedtls" not in findings(one_customer)["lis-refused"]["cure"]

    isp.lis.present(isp.authority.issue(LIS_HOST))
    one_customer.rediscover()
    one_customer.wait_for_lis(published=True)
    assert findings(one_customer) == {}


class IllegalParameter(socketserver.BaseRequestHandler):
    """Draws error -0x6600 from a mended Mbed TLS too: its ServerHello sets a fragment length, unasked."""

    def handle(self):
        hello = b"\3\3" + bytes(32) + bytes.fromhex("00 c02f 00 0005 0001 0001 01")
        self.request.settimeout(20)
        self.request.recv(4096)
        self.request.sendall(bytes([22, 3, 3, 0, 4 + len(hello), 2, 0, 0, len(hello)]) + hello)
        self.request.recv(4096)


@pytest.mark.every_cpu
def test_for_the_error_of_mbed_tls_3_6_6_the_step_and_the_doctor_say_to_upgrade_it(customer):
    namespace = customer.isp.namespace
    with namespace.inside(lambda: socketserver.TCPServer(("", 4443), IllegalParameter)) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            customer.offer(naptr(ACCESS_DOMAIN, f"https://{LIS_HOST}:4443/"))
            customer.agent.start()
            lis = customer.wait_for_lis(lambda lis: lis["refused"])
            assert any("-0x6600" in step and "upgrade libmbedtls" in step for step in lis["steps"])
            assert findings(customer)["lis-refused"]["cure"].startswith("upgrade libmbedtls")
        finally:
            server.shutdown()


def test_a_lis_that_the_owner_does_not_publish_is_no_problem(one_customer):
    config = one_customer.agent.config
    config.write_text(config.read_text().replace("list publish 'lan'", ""))
    one_customer.offer()
    one_customer.agent.start()
    one_customer.wait_for_lis(state="found", reason="unlisted")
    assert findings(one_customer) == {}


def test_a_lis_with_no_dnsmasq_to_serve_it_is_an_error(one_customer):
    for generated in (one_customer.router.root / "var/etc").iterdir():
        generated.unlink()
    one_customer.offer()
    one_customer.agent.start()
    one_customer.wait_for_lis(state="found", reason="no-dnsmasq")
    assert findings(one_customer)["dnsmasq"]["severity"] == "error"

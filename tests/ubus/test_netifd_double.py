"""The netifd double, and the real netifd when it is on PATH, must pass the same test."""

import shutil
from contextlib import contextmanager

import pytest

from tests.doubles.netifd import Netifd, addressing
from tests.doubles.ubus_client import UbusClient
from tests.doubles.ubusd_process import running_ubusd

NETWORK = """
config interface 'wan'
	option device 'wan'
	option proto 'static'
	option ipaddr '{host.ipv4}/24'
	option ip6addr '{host.ipv6}/64'
	option gateway '{host.segment.gateway.ipv4}'
	option ip6gw '{host.segment.gateway.ipv6}'
	list dns '203.0.113.53'
"""
WAN = "network.interface.wan"


@contextmanager
def double(host, socket, _):
    status = addressing(host, default_route=True, dns=["203.0.113.53"])
    with Netifd(socket) as netifd:
        netifd.up("wan", status)
        yield {"down": lambda: netifd.down("wan"), "up": lambda: netifd.up("wan", status)}


@contextmanager
def real(host, socket, bus):
    directory = host.namespace.make_directory()
    (directory / "network").write_text(NETWORK.format(host=host))
    paths = [
        "-s",
        socket,
        "-c",
        directory,
        "-p",
        directory,
        "-r",
        directory / "resolv.conf",
        "-h",
        "/bin/true",
    ]
    process = host.namespace.spawn(
        "unshare", "--pid", "--uts", "--ipc", "--kill-child", "netifd", "-S", *paths
    )
    process.wait_until(lambda: bus.list_objects(WAN) and bus.call(WAN, "status")["up"], "wan to come up")
    yield {"down": lambda: bus.call(WAN, "down"), "up": lambda: bus.call(WAN, "up")}


@pytest.mark.parametrize("netifd", [double, real] if shutil.which("netifd") else [double])
def test_status_data_and_notifications(lab, ubus_socket, netifd):
    host = lab.segment("access").attach(lab.namespace("customer"), "wan")
    with running_ubusd(ubus_socket), UbusClient(ubus_socket) as bus, netifd(host, ubus_socket, bus) as switch:
        (status,) = bus.call("network.interface", "dump")["interface"]
        expected = addressing(host, default_route=True, dns=["203.0.113.53"])
        expected |= {"interface": "wan", "up": True, "pending": False, "device": "wan", "proto": "static"}
        expected |= {"data": {}, "dns-search": [], "ipv6-prefix": [], "metric": 0}
        for each in (status, expected):
            each["route"].sort(key=lambda route: route["target"])
        assert {key: status[key] for key in expected} == expected
        assert "interface" not in bus.call(WAN, "status")

        notifications = bus.subscribe("network.interface")

        def next_notification():
            call = notifications.get(timeout=10)
            return call.name, call.data["interface"], call.data["up"], call.data["data"]

        bus.call(WAN, "set_data", {"a": "1"})
        assert next_notification() == ("interface.update", "wan", True, {"a": "1"})
        bus.call(WAN, "set_data", {"a": "1"})  # no change, so no notification
        bus.call(WAN, "set_data", {"b": ""})
        assert next_notification() == ("interface.update", "wan", True, {"a": "1", "b": ""})

        switch["down"]()
        for _ in range(2):
            assert next_notification() == ("interface.down", "wan", False, {"a": "1", "b": ""})
        assert not {"l3_device", "route", "ipv4-address"} & set(bus.call(WAN, "status"))
        switch["up"]()
        assert next_notification() == ("interface.update", "wan", True, {})

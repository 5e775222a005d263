"""Two browsers connect through gwagent; a phone learns of its LIS; a guest prints."""

import argparse
import socket
import sys
import textwrap
import time

from zeroconf import ServiceBrowser, ServiceInfo, Zeroconf

from tools.lab import (
    TARGETS,
    Agent,
    Chromium,
    Host,
    Lab,
    LabError,
    call,
    candidate_addresses,
    launcher,
    missing_privilege,
)
from tools.lab.isp import Isp, naptr
from tools.lab.openwrt import LOCAL_DOMAIN, OpenWrt
from tools.lab.phone import Phone
from tools.lab.walled import WalledRouter

PATIENCE_SECONDS = 5  # Chromium gives up on a name after 3 s
LIS_SETTINGS = """
config lis 'lis'
    option enabled '1'
    list device 'wan'
    list publish 'lan'
    option ca_file '{ca_file}'
"""
PRINTER, CAST = "_pdl-datastream._tcp.local.", "_googlecast._tcp.local."
PRINTING_PORT, LOGIN_PORT = 9100, 22
BROWSING_SECONDS = 3


def step(text: str) -> None:
    print(f"\n==> {text}", flush=True)


def show(text: str) -> None:
    print(textwrap.indent(text.rstrip(), "    "), flush=True)


def connect_two_browsers(lab: Lab, target: str) -> None:
    step("Building a home network in namespaces: a router that forwards between two segments")
    hosts = {"laptop": lab.segment("lan").host("laptop"), "tablet": lab.segment("iot").host("tablet")}
    for name, host in hosts.items():
        show(f"{name} on {host.segment.name}: {host.ipv4}, {host.ipv6}")

    step("Starting Chromium on both hosts, with no STUN server")
    browsers = {name: Chromium(host) for name, host in hosts.items()}
    for name, browser in browsers.items():
        show(f"the {name} hides behind {candidate_addresses(browser.offer())[0]}")

    step("Calling without gwagent")
    if call(browsers["laptop"], browsers["tablet"], PATIENCE_SECONDS) is not None:
        raise LabError("the browsers connected without gwagent")
    show(f"Failed: no connection in {PATIENCE_SECONDS} s. Multicast DNS stops at the edge of a segment.")

    step(f"Starting gwagent on the router, on MicroPython ({target})")
    agent = Agent(lab.router, [launcher(target)]).configure({"lan": ["iot"], "iot": []}).start()
    show(agent.config.read_text().expandtabs(4))

    step("Calling again")
    seconds = call(browsers["laptop"], browsers["tablet"])
    if seconds is None:
        raise LabError(f"the browsers did not connect through gwagent\n{agent.process.output()}")
    show(f"Connected: a message went each way after {seconds:.2f} s.")

    step("gwagent status")
    show(agent.command("status").stdout)


def find_the_location_server(lab: Lab, target: str) -> None:
    step("Second act. Building an ISP with a Location Information Server (LIS), and a home with a phone")
    lan = lab.segment("lan")
    phone = Phone(lan.host("phone"))
    isp = Isp(lab)
    wan = isp.connect(lab.router)
    record = naptr("2.0.192.in-addr.arpa")
    isp.serve([record])
    router = OpenWrt([lan])
    show(f"The router is {wan.ipv4} to the ISP, whose DNS has:\n{record}")

    def ask() -> bool:
        domain = phone.access_domain()
        answer = phone.dig(domain or LOCAL_DOMAIN)
        show(f"DHCP option 213: {domain or 'none'}\nNAPTR record: {answer or 'none'}")
        return bool(domain and answer)

    step("The phone asks the router where its LIS is, without gwagent")
    if ask():
        raise LabError("the phone found the LIS without gwagent")
    show(f"NAT hides the ISP: the phone knows only its own address, {phone.host.ipv4}.")

    step("gwagent lis")
    settings = LIS_SETTINGS.format(ca_file=isp.authority.certificate)
    agent = router.agent([launcher(target)]).configure({"lan": []}, settings)
    show(agent.command("lis", "--ubus", str(agent.ubus_socket)).stdout)

    step("Starting gwagent on the router, which gives dnsmasq these lines")
    agent.start().process.wait_until(
        lambda: agent.status()["lis"]["published"], "the LIS to be published", 60
    )
    lines = router.published().splitlines()
    records = [line for line in lines if line.startswith("naptr-record=")]
    show("\n".join(line for line in lines if line not in records[1:]))
    show(f"... and that record under {len(records) - 1} more names that a phone might try.")

    step("The phone asks again")
    if not ask():
        raise LabError(f"the phone did not learn of the LIS\n{agent.process.output()}")
    show("Found: the phone can now fetch its location for an emergency call.")


def start_zeroconf(host: Host) -> Zeroconf:
    zeroconf = host.namespace.inside(lambda: Zeroconf([host.ipv4]))
    host.namespace.cleanup.callback(zeroconf.close)
    return zeroconf


def offer(host: Host, name: str, kind: str, port: int, **text: str) -> None:
    server = f"host-{host.number}.local."
    service = ServiceInfo(
        kind, f"{name}.{kind}", port, properties=text, server=server, parsed_addresses=[host.ipv4]
    )
    start_zeroconf(host).register_service(service, cooperating_responders=True)


def listen(host: Host, port: int) -> socket.socket:
    server = host.namespace.open_socket(kind=socket.SOCK_STREAM)
    server.bind((host.ipv4, port))
    server.listen()
    server.settimeout(PATIENCE_SECONDS)
    return server


def send(host: Host, address: str, port: int, data: bytes = b"") -> bool:
    """False if it cannot connect."""
    with host.namespace.open_socket(kind=socket.SOCK_STREAM) as connection:
        connection.settimeout(PATIENCE_SECONDS)
        if connection.connect_ex((address, port)):
            return False
        connection.sendall(data)
    return True


def look_for_devices(zeroconf: Zeroconf) -> list[ServiceInfo]:
    """The printers and Cast devices that a host finds."""
    names: set[str] = set()
    with ServiceBrowser(zeroconf, [PRINTER, CAST], [lambda name, **_: names.add(name)]):
        time.sleep(BROWSING_SECONDS)
    found = [zeroconf.get_service_info(name.partition(".")[2], name) for name in sorted(names)]
    return [service for service in found if service]


def let_a_guest_print(lab: Lab, target: str) -> None:
    step("Third act. Building a home whose firewall keeps guests from two printers and a television")
    guest, iot = lab.segment("guest").host("visitor"), lab.segment("iot")
    hall, study = iot.host("hall"), iot.host("study")
    offer(hall, "Hall", PRINTER, PRINTING_PORT, ty="Laser 100")
    offer(study, "Study", PRINTER, PRINTING_PORT, ty="Inkjet 200")
    offer(iot.host("tv"), "Chromecast-9f3c", CAST, 8009, fn="Living room", md="Chromecast")
    printer = listen(hall, PRINTING_PORT)
    others = {"Study": listen(study, PRINTING_PORT), "Hall's login": listen(hall, LOGIN_PORT)}
    agent = WalledRouter([guest.segment, iot], [launcher(target)]).gwagent.start()
    zeroconf = start_zeroconf(guest)
    if look_for_devices(zeroconf) or send(guest, hall.ipv4, PRINTING_PORT):
        raise LabError("the guest found or reached a device before it was allowed")
    show("The guest finds nothing, and reaches nothing.")

    step("gwagent browse iot")
    show(agent.command("browse", "iot").stdout)

    step("gwagent allow Hall --to guest --apply")
    lines = agent.command("allow", "Hall", "--to", "guest", "--apply").stdout.splitlines()
    sentences = [line for line in lines if line.startswith("#")]
    show("\n".join(sentences))
    show(f"(It also prints the {len(lines) - len(sentences)} uci commands that would do the same.)")

    step("The guest looks again, and prints")
    found = look_for_devices(zeroconf)
    if [service.name for service in found] != [f"Hall.{PRINTER}"]:
        raise LabError(f"the guest did not find just the allowed printer\n{agent.process.output()}")
    address, port = found[0].parsed_addresses()[0], found[0].port or 0
    show(f"Found Hall at {address} port {port}, and nothing else.")
    if not send(guest, address, port, b"Boarding pass"):
        raise LabError("the guest did not reach the printer")
    with printer.accept()[0] as job:
        show(f"Hall prints: {job.recv(100).decode()}")
    for name, server in others.items():
        if send(guest, *server.getsockname()):
            raise LabError(f"the guest reached {name}")
        show(f"{name} stays out of reach.")


def check_requirements(target: str) -> None:
    if reason := missing_privilege():
        raise LabError(reason)
    if not launcher(target).exists():
        raise LabError(f"{launcher(target)} is missing: run `make targets TARGETS={target}`")
    Chromium.find()


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.demo", description=__doc__)
    parser.add_argument("--target", choices=TARGETS, default="host", help="the CPU that gwagent runs on")
    target = parser.parse_args().target
    try:
        check_requirements(target)
        for act in (connect_two_browsers, find_the_location_server, let_a_guest_print):
            with Lab() as lab:
                act(lab, target)
    except LabError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\ndemo: interrupted; the lab is removed", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())

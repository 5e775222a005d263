"""Works out what `allow` and `revoke` change. The command and LuCI both carry out this one plan.

Any host can announce a neighbour's address with any port. So a plan is for one device's own address, takes
only what is usual for its kind without a word, and is shown before anything is written.
"""

from gwagent.access import paths, sections
from gwagent.access.leases import Leases
from gwagent.access.rules import Rules
from gwagent.base import ip
from gwagent.errors import BadInput, Failure, printable, quoted
from gwagent.settings import presets
from gwagent.settings.shares import MAX_SHARES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.devices import Device, Listed, Plan
    from gwagent.router.topology import Topology

_LOGINS = ["_ssh._tcp", "_sftp-ssh._tcp", "_telnet._tcp"]


def _is_reserved(service: "Listed") -> bool:
    """Whether it announces a port of the system's own, such as 22, that its kind has no use for."""
    return 0 < service["port"] < 1024 and not presets.is_usual(service["type"].lower(), service["port"])


def _address_of(wanted: str, devices: "list[Device]", written: list[tuple[str, str, str]]) -> str:
    """Of the one device that is meant: among those that were `written` before, or else of those found."""
    own = ip.parse(wanted)
    found = [at for at, _, label in written if ip.parse(at) == own or label.lower() == wanted.lower()]
    found = sorted(set(found or [device["address"] for device in devices]))
    if len(found) > 1:
        raise BadInput("%s could be %s; give the address" % (quoted(wanted), " or ".join(found)))
    if not found:
        raise Failure("no device %s answers; switch it on, and see gwagent browse" % quoted(wanted))
    own = ip.parse(found[0])
    if not own:
        raise Failure("%s has no address that another segment could reach" % quoted(wanted))
    return ip.text(own)


def make(
    topology: "Topology",
    wanted: str,
    devices: "list[Device]",
    allow: list[str],
    revoke: list[str],
    services: list[str],
) -> "Plan":
    """`devices` are those that match what is `wanted`. To revoke, none is needed."""
    plan: Plan = {"changes": [], "openings": [], "way_back": [], "cautions": [], "notes": []}
    settings, changes = topology.settings, plan["changes"]
    written = sections.allowed(settings)
    for away in allow + [each for each in revoke if each not in [name for _, name, _ in written]]:
        if away not in settings["segments"]:
            raise BadInput(
                "there is no segment %s; there are: %s"
                % (quoted(away), ", ".join(sorted(settings["segments"])))
            )
    own = ip.parse(wanted)
    address = (
        ip.text(own)
        if own and not (allow or devices)
        else _address_of(wanted, devices, [] if allow else written)
    )
    if allow and own and ip.text(own) in devices[0]["addresses"]:  # any host can list it after its own
        address = ip.text(own)
    for away in revoke:
        changes += [
            {"config": "firewall", "section": sections.name_of(role, address, away)}
            for role in sections.RULES
        ]
        changes.append({"config": "gwagent", "section": sections.name_of(sections.SHARE, address, away)})
    others = [away for at, away, _ in written if at == address and away not in revoke]
    if allow:
        if len(settings["shares"]) + len(set(allow) - set(others)) > MAX_SHARES:
            raise BadInput("there can be at most %d shares; revoke one, or share by type" % MAX_SHARES)
        _Allowance(topology, devices[0], address, plan).write(allow, services)
    elif not others:
        changes.append({"config": "dhcp", "section": sections.name_of(sections.LEASE, address)})
    return plan


class _Allowance:
    """Adds to a plan all that one device needs."""

    def __init__(self, topology: "Topology", device: "Device", address: str, plan: "Plan") -> None:
        self._topology = topology
        self._device = device
        self._plan = plan
        self._home = device["segment"]
        self._address = address
        self._label = printable(device["name"])[:64].strip()
        self._listed = [
            each
            for each in device["services"]
            if sections.checked(each["type"]) == each["type"].lower() and each["type"][:1] == "_"
            if isinstance(each["port"], int) and 0 <= each["port"] <= 65535  # root trusts no daemon
        ]

    def write(self, aways: list[str], services: list[str]) -> None:
        if not self._is_at_home(ip.parse(self._address) or b""):
            raise Failure(
                "%s is not the address of a device on segment %s" % (self._address, quoted(self._home))
            )
        for word in services:
            if not sections.checked(word):
                raise BadInput("--service takes a preset or a type such as _ipp._tcp, not " + quoted(word))
        self._add_lease()
        for away in aways:
            if away == self._home:
                raise BadInput("%s is on segment %s already" % (quoted(self._label), away))
            self._allow(away, [sections.checked(word) for word in services])

    def _is_at_home(self, address: bytes) -> bool:
        """Whether it can be a device's there, and be reached from elsewhere."""
        home = self._topology.placed.get(self._home)
        routers = [prefix.address for prefix in home.prefixes if prefix.holds(address)] if home else []
        return bool(routers) and address not in routers and not ip.is_link_local(address)

    def _note(self, where: str, sentence: str) -> None:
        if sentence not in self._plan[where]:  # type: ignore[literal-required]
            self._plan[where].append(sentence)  # type: ignore[literal-required]

    def _services_for(self, name: str, named: list[str]) -> list[str]:
        """Those named, and those allowed before. Or else its presets, and not its other services."""
        types = sorted({each["type"].lower() for each in self._listed} - set(presets.DESCRIPTIONS))
        for service in named:
            if not set(presets.types_of([service])) & set(types):
                raise Failure(
                    "%s announces no %s; it has: %s" % (quoted(self._label), service, ", ".join(types))
                )
        settings = self._topology.settings
        before = [
            share["service"]
            for share in settings["shares"] + settings["idle_shares"]
            if share["section"] == name
        ]
        services = named + (before[0] if before else [])
        services = services or [presets.preset_of(kind) for kind in types if presets.preset_of(kind)]
        doubtful = [each["type"].lower() for each in self._listed if _is_reserved(each)] + _LOGINS
        services = sorted(set(services or [kind for kind in types if kind not in doubtful]))
        left_out = [kind for kind in types if kind not in presets.types_of(services)]
        if not services:
            has = "only %s, which must be named" % ", ".join(types) if types else "no service"
            raise Failure("%s announces %s" % (quoted(self._label), has))
        if left_out:
            self._note("notes", "Left out, unless named as a service: %s." % ", ".join(left_out))
        return services

    def _flows(self, chosen: "list[Listed]", services: list[str]) -> list[paths.Flow]:
        flows = []
        for each in chosen:
            kind, port = each["type"].lower(), each["port"]
            if port and kind not in presets.DESCRIPTIONS and not presets.is_usual(kind, port):
                caution = "port %d is unusual for %s, and any host on %s could have announced it"
                caution %= (port, presets.purpose_of(kind), self._home)
                if _is_reserved(each) and kind not in services:
                    caution, port = caution + "; it stays shut unless %s is named as a service" % kind, 0
                self._note("cautions", caution)
            flows += paths.flows_of(kind, port)
        return paths.merged(flows)

    def _allow(self, away: str, named: list[str]) -> None:
        name = sections.name_of(sections.SHARE, self._address, away)
        services = self._services_for(name, named)
        chosen = [each for each in self._listed if each["type"].lower() in presets.types_of(services)]
        ipv6 = self._ipv6_of(chosen)
        # One IPv4 address is the narrowest and the steadiest. Matter has no use for it.
        needs_ipv6 = any(presets.preset_of(each["type"].lower()) == "matter" for each in chosen)
        shared = [self._address] + ([each for each in ipv6 if each.startswith("fd")] or ipv6) * needs_ipv6
        options: dict[str, str | list[str]] = {"name": self._label or self._address, "from": self._home}
        options.update(to=[away], service=services, address=shared)
        self._plan["changes"].append(
            {"config": "gwagent", "section": name, "type": "share", "options": options}
        )
        who = "%s at %s" % (quoted(self._label), ", ".join(shared))
        self._note("openings", "Hosts on %s may find %s: %s." % (away, who, ", ".join(services)))
        if self._is_shared_whole(away, chosen):  # its IPv6 addresses are offered too, and will be tried first
            shared = shared + [each for each in ipv6 if each not in shared]
        if any(":" in each and not each.startswith("fd") for each in shared):
            self._note("cautions", "its IPv6 address will change with the ISP's prefix; then allow it again")
        Rules(self._topology, self._home, away, self._plan).write(
            self._label, shared, self._flows(chosen, services)
        )

    def _ipv6_of(self, chosen: "list[Listed]") -> list[str]:
        """Those that every service gives: one that a neighbour has made up can then add none."""
        found = ip.parse_all(
            [at for at in self._device["addresses"] if all(at in each["addresses"] for each in chosen)]
        )
        texts = [ip.text(at) for at in found if len(at) == 16 and self._is_at_home(at)]
        return [text for text in texts if text != self._address]

    def _is_shared_whole(self, away: str, chosen: "list[Listed]") -> bool:
        return any(
            presets.covers(share["service"], share["except"], each["type"].lower())
            for share in self._topology.settings["shares"]
            if share["from"] == self._home and away in share["to"] and not share["address"]
            for each in chosen
        )

    def _add_lease(self) -> None:
        leases, address = Leases(self._topology), self._address
        if not leases.may_change(self._home, address):
            return
        hardware = leases.hardware_of(address)
        if not hardware or leases.has_entry(hardware):
            why = (
                "you have an entry for it in /etc/config/dhcp"
                if hardware
                else "its hardware address is unknown"
            )
            caution = "DHCP may give %s to another device, and %s: give it a static lease for that address"
            self._note("cautions", caution % (address, why))
            return
        name = sections.name_of(sections.LEASE, address)
        options: dict[str, str | list[str]] = {"mac": hardware, "ip": address}
        self._plan["changes"].append({"config": "dhcp", "section": name, "type": "host", "options": options})
        self._note("notes", "A static lease keeps %s for %s." % (address, hardware))

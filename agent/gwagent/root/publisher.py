"""The root side of publishing: decides what dnsmasq and odhcpd should hold, and how often that may change."""

from gwagent.base import names
from gwagent.errors import Failure
from gwagent.lis.publication import Publication
from gwagent.openwrt import dnsmasq, odhcpd, procd
from gwagent.root import apart
from gwagent.router import survey

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gwagent.base.ip import Prefix
    from gwagent.lis.records import Found, PublishReply
    from gwagent.router.topology import Topology
    from gwagent.settings.shapes import LisSettings, Settings

INSTALL_EVERY = 300
_RETRY_REJECTED = 24 * 3600  # our lines may not have been why dnsmasq failed
_RETRY_PROCD = 5
_WAITING = "a new result is installed at most once in 5 minutes"
_LOOK_AGAIN = 60  # nothing tells us when dnsmasq starts or gets its ranges, or when `uci` reverts


class Obstacle(Failure):
    """Why dnsmasq does not serve everything: `reason` for programs, the text for people."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason


def _reply(served: list[str], reason: str = "", problem: str = "", wait: int = 0) -> "PublishReply":
    by_dnsmasq = "dhcp" in served or "dns" in served
    return {"published": by_dnsmasq, "served": served, "reason": reason, "problem": problem, "wait": wait}


def _topology(settings: "Settings", ubus_path: str) -> "Topology":
    layout: Any = apart.call(apart.abridged_layout, "gwagent-root")
    return survey.topology(settings, ubus_path, layout)


def local_domain(instances: list[dnsmasq.Instance], device: str) -> str:
    """The domain that dnsmasq serves on a device; never .local, which is mDNS's (RFC 6762 §3)."""
    domains = [
        names.domain(instance.domain) for instance in instances if instance.serves(device) or not device
    ]
    usable = [domain for domain in domains if domain and domain.split(".")[-1] != "local"]
    return usable[0] if usable else "lan"


def lines_for(
    publication: Publication, segments: "dict[str, list[Prefix]]", instances: list[dnsmasq.Instance]
) -> str:
    domain = local_domain(instances, min(segments) if segments else "")
    hosts = [host for instance in instances for host in instance.fixed_hosts()]
    return publication.dnsmasq_lines(domain, segments, hosts)


def plan(publication: Publication, topology: "Topology", instances: list[dnsmasq.Instance]) -> dict[str, str]:
    """The lines for each drop-in directory. Raises Obstacle if there is nowhere to put them."""
    obstacle = Obstacle("segment-down", "no segment that is listed under publish is up")
    served: dict[str, dict[str, list[Prefix]]] = {}
    for device, prefixes in topology.published().items():
        obstacle = Obstacle("no-dnsmasq", "no dnsmasq of OpenWrt's serves " + device)
        for instance in instances:
            if instance.serves(device):
                if instance.problem():
                    obstacle = Obstacle("confdir", instance.problem())
                else:
                    served.setdefault(instance.directory, {})[device] = prefixes
    if not served:
        raise obstacle
    return {directory: lines_for(publication, segments, instances) for directory, segments in served.items()}


def forward_local(ubus_path: str, port: int) -> None:
    """Has dnsmasq ask the DNS bridge for .local, and accept its private addresses; port 0 undoes that."""
    instances = dnsmasq.instances(dnsmasq.BRIDGE_FILE)
    resolvers = [instance for instance in instances if instance.answers_dns]
    usable = [instance.directory for instance in resolvers if port and not instance.problem()]
    text = "server=/local/127.0.0.1#%d\nrebind-domain-ok=/local/\n" % port
    dnsmasq.install(ubus_path, instances, dict.fromkeys(usable, text))
    if port and not usable:
        raise Failure(resolvers[0].problem() if resolvers else "no dnsmasq of OpenWrt's answers DNS here")


def _describe(instances: list[dnsmasq.Instance], devices: list[str], wait: int) -> "PublishReply":
    """What the instances that hold our lines really give out on these devices."""
    running = [instance for instance in instances if instance.installed() and instance.processes()]
    serving = [(instance, device) for instance in running for device in devices if instance.serves(device)]
    if not serving:
        return _reply([], "stopped", "dnsmasq is not running", _LOOK_AGAIN)
    served = []
    if any(instance.offers_dhcp(device) for instance, device in serving):
        served.append("dhcp")
    else:
        wait = _LOOK_AGAIN
    if any(instance.answers_dns for instance, _ in serving):
        return _reply(served + ["dns"], "", "", wait)
    problem = "dnsmasq answers no DNS with port 0, so it serves no NAPTR record"
    return _reply(served, "no-dns", problem, wait or INSTALL_EVERY)


class _Result:
    """A LIS, and the segments that are to be told of it. Raises BadInput if it is not fit to publish."""

    def __init__(self, found: "Found", settings: "LisSettings") -> None:
        self.publication = Publication(found, settings["allow_http"], settings["trusted_host"])
        self.uri = found["uri"]
        self.domain = found["domain"]
        self.segments = set(settings["publish"])

    def tells_the_same(self, other: "_Result") -> bool:
        """Whether both give the same segments the same LIS, by whichever domain."""
        return self.uri == other.uri and self.segments == other.segments

    def is_same(self, other: "_Result | None") -> bool:
        return other is not None and self.tells_the_same(other) and self.domain == other.domain


class Publisher:
    """Remembers what dnsmasq was last given, and when, so that it is restarted as seldom as can be."""

    def __init__(self, ubus_path: str) -> None:
        self._ubus_path = ubus_path
        self._installed_at = -INSTALL_EVERY
        self._installed: _Result | None = None
        self._replaced_early = False  # the last install did not wait its turn
        self._rejected: dict[str, str] = {}  # the lines that stopped dnsmasq
        self._refusal = ""  # why the last install failed

    def withdraw(self, bridge_too: bool = True) -> bool:
        """True if the withdrawal of option 57 was put off."""
        self._installed = None
        bridge = dnsmasq.instances(dnsmasq.BRIDGE_FILE) if bridge_too else []
        try:
            dnsmasq.install(self._ubus_path, dnsmasq.instances() + bridge, {})
        finally:
            put_off = odhcpd.set_option57(self._ubus_path, survey.interfaces(self._ubus_path), {})
        return put_off

    def publish(
        self, now: int, settings: "Settings", found: "Found | None", disowned: bool = False
    ) -> "PublishReply":
        """Safe to repeat. Returns what is served, why not more, and when to ask again.

        `disowned` says that the LIS given before is wrong, and so must not stay while this one waits.
        """
        try:
            if found and settings["lis"]["publish"]:
                return self._publish(now, settings, found, disowned)
            put_off = self.withdraw(bridge_too=False)
            return _reply([], "unlisted" if found else "", "", _LOOK_AGAIN if put_off else 0)
        except procd.Unreachable as failure:
            return _reply([], "no-procd", str(failure), _RETRY_PROCD)

    def _publish(self, now: int, settings: "Settings", found: "Found", disowned: bool) -> "PublishReply":
        try:
            result = _Result(found, settings["lis"])
        except Failure:
            self.withdraw(bridge_too=False)
            raise
        old = self._installed
        wait = max(0, self._installed_at + INSTALL_EVERY - now)
        if not wait or result.is_same(old):
            return self._serve(now, settings, result, wait)
        if not old:
            return self._withdraw_and_wait(wait)
        can_stay = not disowned and old.segments <= result.segments
        only_the_domain_differs = can_stay and result.tells_the_same(old)
        if not self._replaced_early and not only_the_domain_differs:
            return self._serve(now, settings, result, 0)  # no more restarts than a withdrawal would cost
        if not can_stay:
            return self._withdraw_and_wait(wait)
        reply = self._serve(now, settings, old, wait)
        if only_the_domain_differs or not reply["published"]:
            reply["wait"] = min(reply["wait"] or wait, wait)
            return reply
        return _reply([], "waiting", _WAITING + "; until then the LAN keeps the last one", wait)

    def _serve(self, now: int, settings: "Settings", result: _Result, wait: int) -> "PublishReply":
        """Has the LAN told of this result. dnsmasq's lines change only if there is no `wait`."""
        topology = _topology(settings, self._ubus_path)
        instances = dnsmasq.instances()
        try:
            wait = self._update_dnsmasq(now, instances, plan(result.publication, topology, instances), wait)
            self._installed = result
            reply = _describe(instances, list(topology.published()), wait)
        except Obstacle as obstacle:
            reply = _reply([], obstacle.reason, str(obstacle), INSTALL_EVERY)
            if not result.is_same(self._installed):  # lines that name another LIS must not stay
                self._installed = None
                dnsmasq.install(self._ubus_path, instances, {})
        self._update_odhcpd(result.publication, topology, instances, reply)
        return reply

    def _withdraw_and_wait(self, wait: int) -> "PublishReply":
        """The old result goes at once, though the new one may not be installed yet."""
        self.withdraw(bridge_too=False)
        if self._refusal:
            return _reply([], "refused", self._refusal, wait)
        return _reply([], "waiting", _WAITING, wait)

    def _update_dnsmasq(
        self, now: int, instances: list[dnsmasq.Instance], lines: dict[str, str], wait: int
    ) -> int:
        """Returns how long a change must still wait. Only one in the LAN's addresses ever does."""
        up_to_date = all(instance.installed() == lines.get(instance.directory, "") for instance in instances)
        if up_to_date:
            dnsmasq.install(self._ubus_path, instances, lines)  # a restart may still be owed
            return 0
        if not wait:
            self._install(now, instances, lines)
        return wait

    def _update_odhcpd(
        self,
        publication: Publication,
        topology: "Topology",
        instances: list[dnsmasq.Instance],
        reply: "PublishReply",
    ) -> None:
        """Sets option 57, and adds to the reply what came of it."""
        options = {
            network: publication.option57(local_domain(instances, device))
            for device in topology.published()
            for network in topology.networks_on(device)
        }
        put_off = odhcpd.set_option57(self._ubus_path, topology.interfaces, options)
        if put_off:
            reply["wait"] = min(reply["wait"] or _LOOK_AGAIN, _LOOK_AGAIN)
        elif odhcpd.serves_any(list(options)):
            reply["served"].append("dhcpv6")

    def _install(self, now: int, instances: list[dnsmasq.Instance], lines: dict[str, str]) -> None:
        if lines == self._rejected and now - self._installed_at < _RETRY_REJECTED:
            raise Obstacle("refused", self._refusal)
        self._installed, self._rejected, self._refusal = None, {}, ""
        try:
            dnsmasq.install(self._ubus_path, instances, lines)
        except procd.Unreachable:  # nothing was restarted, so the next try need not wait its turn
            self._installed_at = now - INSTALL_EVERY
            raise
        except Failure as failure:
            self._installed_at, self._refusal = now, str(failure)
            if isinstance(failure, dnsmasq.Rejected):
                self._rejected = lines
            raise Obstacle("refused", self._refusal)
        self._replaced_early = now < self._installed_at + INSTALL_EVERY
        self._installed_at = now

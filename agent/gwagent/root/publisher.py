"""The root side of publishing: decides what dnsmasq and odhcpd should hold, and how often that may change."""

from gwagent.errors import Failure
from gwagent.lis import names
from gwagent.lis.publication import Publication
from gwagent.openwrt import dnsmasq, odhcpd
from gwagent.root import survey
from gwagent.topology import Topology

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.channel import Message

INSTALL_EVERY = 300
_RETRY_REJECTED = 24 * 3600  # our lines may not have been why dnsmasq failed


def local_domain(instances: list[dnsmasq.Instance], device: str) -> str:
    """The domain that dnsmasq serves on a device; never .local, which is mDNS's (RFC 6762 §3)."""
    domains = [
        names.domain(instance.domain) for instance in instances if instance.serves(device) or not device
    ]
    usable = [domain for domain in domains if domain and domain.split(".")[-1] != "local"]
    return usable[0] if usable else "lan"


def plan(publication: Publication, topology: Topology, instances: list[dnsmasq.Instance]) -> dict[str, str]:
    """The lines for each drop-in directory. Raises Failure if there is nowhere to put them."""
    problem = "no segment that is up is listed under publish"
    served: dict[str, Message] = {}
    for device, prefixes in topology.published().items():
        problem = "no dnsmasq of OpenWrt's serves " + device
        for instance in instances:
            if instance.serves(device):
                problem = instance.problem()
                if not problem:
                    served.setdefault(instance.directory, {})[device] = prefixes
    if not served:
        raise Failure(problem)
    return {
        directory: publication.dnsmasq_lines(local_domain(instances, min(segments)), segments)
        for directory, segments in served.items()
    }


def forward_local(port: int) -> None:
    """Has dnsmasq ask the DNS bridge for .local, and accept its private addresses; port 0 undoes that."""
    instances = dnsmasq.instances(dnsmasq.BRIDGE_FILE)
    usable = [instance.directory for instance in instances if port and not instance.problem()]
    text = "server=/local/127.0.0.1#%d\nrebind-domain-ok=/local/\n" % port
    dnsmasq.install(instances, dict.fromkeys(usable, text))
    if port and not usable:
        raise Failure(instances[0].problem() if instances else "there is no dnsmasq of OpenWrt's here")


class Publisher:
    def __init__(self, ubus_path: str) -> None:
        self._ubus_path = ubus_path
        self._installed_at = -INSTALL_EVERY
        self._installed: object = None  # the URI and domain that dnsmasq holds
        self._rejected: tuple[dict[str, str], str] = ({}, "")

    def withdraw(self, bridge_too: bool = True) -> None:
        self._installed = None
        bridge = dnsmasq.instances(dnsmasq.BRIDGE_FILE) if bridge_too else []
        try:
            dnsmasq.install(dnsmasq.instances() + bridge, {})
        finally:
            odhcpd.set_option57(self._ubus_path, survey.interfaces(self._ubus_path), {})

    def publish(self, now: int, settings: "Message", found: "Message | None") -> "Message":
        """Safe to repeat. Returns whether dnsmasq serves it, why not, and when to ask again."""
        if not found:
            self.withdraw(False)
            return {"published": False, "problem": "", "wait": 0}
        try:
            publication = Publication(found, settings["lis"]["allow_http"], settings["lis"]["trusted_host"])
        except Failure:
            self.withdraw(False)
            raise
        topology = survey.topology(settings, self._ubus_path)
        instances = dnsmasq.instances()
        identity = (found["uri"], found["domain"], settings["lis"]["publish"])
        wait = max(0, self._installed_at + INSTALL_EVERY - now)
        if wait and identity != self._installed:
            self.withdraw(False)
            problem = self._rejected[1] or "a new result is installed at most once in 5 minutes"
            return {"published": False, "problem": problem, "wait": wait}
        problem = ""
        try:
            lines = plan(publication, topology, instances)
            if all(instance.installed() == lines.get(instance.directory, "") for instance in instances):
                self._installed, wait = identity, 0
            elif lines == self._rejected[0] and now - self._installed_at < _RETRY_REJECTED:
                raise Failure(self._rejected[1])
            elif not wait:  # otherwise only the LAN's addresses differ, and that can wait
                self._install(now, instances, lines)
                self._installed = identity
        except Failure as failure:
            problem, wait = str(failure), INSTALL_EVERY
            if identity != self._installed:
                dnsmasq.install(instances, {})
        options = {
            network: publication.option57(local_domain(instances, device))
            for device in topology.published()
            for network in topology.networks_on(device)
        }
        odhcpd.set_option57(self._ubus_path, topology.interfaces, options)
        if not problem and not any(instance.installed() and instance.processes() for instance in instances):
            problem, wait = "dnsmasq is not running", INSTALL_EVERY
        return {"published": not problem, "problem": problem, "wait": wait}

    def _install(self, now: int, instances: list[dnsmasq.Instance], lines: dict[str, str]) -> None:
        self._installed_at, self._installed, self._rejected = now, None, ({}, "")
        try:
            dnsmasq.install(instances, lines)
        except Failure as failure:
            self._rejected = (lines if isinstance(failure, dnsmasq.Rejected) else {}, str(failure))
            raise

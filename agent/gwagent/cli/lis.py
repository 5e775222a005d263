"""`gwagent lis`: one discovery, with no daemon."""

import json
import sys

from gwagent.base import defaults, ip
from gwagent.cli import dns_flag
from gwagent.errors import BadInput, Failure, quoted
from gwagent.lis.discovery import Discovery, story
from gwagent.lis.lifecycle import report
from gwagent.lis.publication import Publication
from gwagent.openwrt import dnsmasq
from gwagent.root import publisher, worker
from gwagent.router import survey
from gwagent.settings import config
from gwagent.settings.options import check_value
from gwagent.system import ca_file, files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gwagent.base.status import LisReport
    from gwagent.cli.options import Options
    from gwagent.lis.records import Found
    from gwagent.router.topology import Topology
    from gwagent.settings.shapes import LisSettings, Settings


def _checked(option: str, flag: str, given: list[str] | str) -> "list[Any]":
    """A flag's words, read as the config's option would be."""
    words = given if isinstance(given, list) else [given]
    return [check_value("lis", option, word, flag) for word in words]


def _refuse_bad_ca_file(path: str, needed: bool) -> None:
    """A pipe can be read only once, so its content is judged when a certificate is checked."""
    if not files.readable(path) or (needed and not files.is_pipe(path)):
        ca_file.read(path)


def _override(lis: "LisSettings", options: "Options", by_hand: bool) -> None:
    if by_hand:
        lis["domain"] = _checked("domain", "--domain", options["--domain"] or [])
        lis["stun_server"] = []
    if options["--stun"]:
        lis["stun_server"] = _checked("stun_server", "--stun", options["--stun"])
    lis["allow_http"] |= options["--allow-http"]
    if options["--ca-file"]:
        lis["ca_file"] = _checked("ca_file", "--ca-file", options["--ca-file"])[0]
        _refuse_bad_ca_file(lis["ca_file"], needed=not (lis["allow_http"] or options["--no-verify"]))


def _settings(options: "Options", by_hand: bool) -> "Settings":
    path = options["--config"]
    optional = by_hand or path == defaults.CONFIG
    settings = config.parse(b"", path) if optional and not files.readable(path) else config.load(path)
    _override(settings["lis"], options, by_hand)
    for word in options["--address"]:
        if not ip.parse(word):
            raise BadInput("--address must be an IP address, not " + quoted(word))
    return settings


def _dnsmasq_lines(found: "Found", topology: "Topology", instances: list[dnsmasq.Instance]) -> str:
    lis = topology.settings["lis"]
    segments = topology.published() if lis["publish"] else {"": []}
    publication = Publication(found, lis["allow_http"], lis["trusted_host"])
    return publisher.lines_for(publication, segments, instances)


class _Result:
    """What is printed. Only a discovery sets `found`, and only that can become dnsmasq's lines."""

    def __init__(self, lis: "LisReport", remarks: list[str], found: "Found | None" = None) -> None:
        self.lis = lis
        self.remarks = remarks
        self.found = found


def _discover(discovery: Discovery) -> _Result:
    outcome = discovery.run()
    found = outcome["found"]
    remarks = []
    if outcome["not_locatable"] and not found:
        remarks.append("To check the zone from an address that the LIS does not serve, add --no-verify.")
    state = "searching" if outcome["clock_unset"] else "none"
    return _Result(report(state, found, outcome["steps"]), remarks, found)


def _check_zone(discovery: Discovery, every_uri: bool, verify: bool) -> _Result:
    lead = discovery.check_zone(every_uri=every_uri, verify=verify)
    remarks = []
    if every_uri:
        verdicts = discovery.verdicts
        failed = [verdict for verdict in verdicts.values() if isinstance(verdict, Failure)]
        remarks = [story(uri, verdicts[uri]) for uri in sorted(verdicts)]
        remarks.append("URIs: %d, of which %d failed" % (len(verdicts), len(failed)))
    return _Result(report("searching" if discovery.clock_unset else "none", lead, discovery.steps), remarks)


def _search(options: "Options", topology: "Topology", by_hand: bool) -> _Result:
    dns = [dns_flag.parse(word) for word in options["--dns"]]
    settings = topology.settings
    lis = settings["lis"]
    turned_off = not settings["main"]["enabled"] or (lis["present"] and not lis["enabled"])
    if turned_off and not by_hand:
        return _Result(
            report("disabled", None, ["LIS discovery is turned off in " + options["--config"]]), []
        )
    upstream = None if by_hand else topology.upstream()
    if isinstance(upstream, str):
        return _Result(report("none", None, [upstream]), [])

    network, job, ask_dhcp = worker.prepare(lis, options["--state-dir"], upstream)
    job["addresses"], job["detailed"] = ip.parse_all(options["--address"]), True
    if dns:  # only now, since a name's lookup reads the network and we are no longer root
        job["dns_servers"] = job["chosen_servers"] = dns_flag.servers(dns, network, job["system_resolvers"])
    discovery = Discovery(network, job, ask_dhcp)
    if options["--all"] or options["--no-verify"]:
        return _check_zone(discovery, options["--all"], not options["--no-verify"])
    return _discover(discovery)


def _summary(lis: "LisReport", verified: bool) -> str:
    if not lis["uri"]:
        return "No LIS was found."
    caveat = "" if verified else ", not verified"
    return "LIS: %s (from %s, source %s%s)" % (lis["uri"], lis["domain"], lis["source"], caveat)


def run(options: "Options") -> int:
    for flag in ("--json", "--all", "--no-verify"):
        if options[flag] and options["--dnsmasq"]:
            raise BadInput(flag + " and --dnsmasq cannot go together")
    by_hand = bool(options["--domain"] or options["--address"])
    topology = survey.topology(_settings(options, by_hand), options["--ubus"])
    instances = dnsmasq.instances()
    result = _search(options, topology, by_hand)
    steps = result.lis["steps"]

    if options["--json"]:
        print(json.dumps(result.lis))
    elif not options["--dnsmasq"]:
        print("\n".join(steps + [""] + result.remarks))
        print(_summary(result.lis, not options["--no-verify"]))
    elif result.found:
        print(_dnsmasq_lines(result.found, topology, instances), end="")
    else:
        print("gwagent: no LIS was found; the last step was: " + steps[-1], file=sys.stderr)
    return 0 if result.lis["uri"] else 1

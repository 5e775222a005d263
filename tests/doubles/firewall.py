"""Stands in for firewall4: loads the zones and rules of /etc/config/firewall into the real nftables.

Usage: firewall check|reload [ZONE]...    The zones are those in which procd holds a rule for mDNS.
As firewall4 does, it applies staged edits, and a reload succeeds even if nftables refuses the rules.
"""

import shlex
import subprocess
import sys
from pathlib import Path

STAGED = Path("/tmp/.uci/firewall")
BASICS = ["ct state established,related accept", "iifname lo accept"]
NEIGHBOURS = "icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept"
REJECT = ["meta l4proto tcp reject with tcp reset", "reject"]
RULE_OPTIONS = {".type", "name", "src", "dest", "src_ip", "dest_ip", "proto", "dest_port", "target"}


def read(package):
    """Each section by its name or its line, with each option as a list of words."""
    sections, section = {}, {}
    for number, line in enumerate(Path("/etc/config", package).read_text().splitlines()):
        match shlex.split(line, comments=True):
            case ["config", kind, *name]:
                section = sections.setdefault("".join(name) or number, {".type": kind})
            case ["option", name, value]:
                section[name] = value.split()
            case ["list", name, value]:
                section.setdefault(name, []).append(value)
    return sections


def with_staged(sections):
    for edit in shlex.split(STAGED.read_text()) if STAGED.exists() else ():
        place, _, value = edit.partition("=")
        match place.split("."):
            case [_, name]:
                sections[name] = {".type": value}
            case [_, name, option]:
                sections[name][option] = value.split()
    return list(sections.values())


def one_of(words):
    return "{ " + ", ".join(words) + " }"


def statements(rule, devices):
    """One for each family in which both ends have an address."""
    assert set(rule) <= RULE_OPTIONS, rule
    ends = [("iifname", "src"), ("oifname", "dest")]
    common = [f"{key} {one_of(devices[rule[end][0]])}" for key, end in ends if end in rule]
    common += ["meta l4proto " + one_of(rule.get("proto", ["tcp", "udp"]))]
    common += ["th dport " + one_of(rule["dest_port"])] if "dest_port" in rule else []
    for family, name in (("ip", "ipv4"), ("ip6", "ipv6")):
        addresses = {
            key: [each for each in rule[option] if (":" in each) == (family == "ip6")]
            for key, option in (("saddr", "src_ip"), ("daddr", "dest_ip"))
            if option in rule
        }
        if all(addresses.values()):
            matches = [f"{family} {key} {one_of(words)}" for key, words in addresses.items()]
            comment = f'comment "!fw4: {" ".join(rule.get("name", []))}"'
            yield " ".join([f"meta nfproto {name}", *common, *matches, rule["target"][0].lower(), comment])


def ruleset(opened):
    networks, sections = read("network"), with_staged(read("firewall"))
    zones = [each for each in sections if each[".type"] == "zone"]
    devices = {zone["name"][0]: [networks[name]["device"][0] for name in zone["network"]] for zone in zones}
    mdns = {"proto": ["udp"], "dest_ip": ["224.0.0.251", "ff02::fb"], "dest_port": ["5353"]}
    rules = [dict(mdns, src=[zone], target=["accept"]) for zone in opened]
    rules += [each for each in sections if each[".type"] == "rule"]
    rules += [dict(each, target=["accept"]) for each in sections if each[".type"] == "forwarding"]
    rules += [{"src": zone["name"], "target": zone["input"]} for zone in zones]
    chains = {"input": [*BASICS, NEIGHBOURS], "forward": [*BASICS]}
    for rule in rules:
        chains["forward" if "dest" in rule else "input"] += statements(rule, devices)
    lines = ["table inet fw4", "delete table inet fw4", "table inet fw4 {"]
    for name, chain in chains.items():
        lines += [f"chain {name} {{", f"type filter hook {name} priority 0", *chain, *REJECT, "}"]
    return "\n".join([*lines, "}", ""])


def main():
    action, *opened = sys.argv[1:]
    command = ["nft", *["--check"] * (action == "check"), "--file", "-"]
    status = subprocess.run(command, input=ruleset(opened), text=True, check=False).returncode
    sys.exit(status if action == "check" else 0)

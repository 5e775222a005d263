"""Cuts the firewall down to what the resident processes ask of it, so that they stay small and quick.

They ask whether all UDP is forwarded from one network to another, and what becomes of mDNS to and from the
router. Most of a long firewall is about single hosts and other ports, and bears on neither.
"""

from gwagent.router import firewall, matching
from gwagent.router.matching import ALL, ANY_PORT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.router.layout import Layout, Texts
    from gwagent.router.matching import Span


def _spans(text: str) -> "list[Span]":
    """Empty unless it is all plain addresses and prefixes: no network's name, and no "!"."""
    try:
        return [matching.address_span(word) for word in text.split()]
    except ValueError:
        return []


def _names_only_hosts(text: str) -> bool:
    spans = _spans(text)
    return bool(spans) and all(first == last for first, last in spans)


def _is_for_some(rule: "Texts", *address_options: str) -> bool:
    narrowed = not firewall.NARROWING.isdisjoint(rule)
    return narrowed or any(_names_only_hosts(rule.get(name, "")) for name in address_options)


def _accepts(rule: "Texts") -> bool:
    return "accept".startswith(rule.get("target", "").lower())


def _matters(rule: "Texts") -> bool:
    """Raises ValueError for a port that makes firewall4 skip the rule."""
    if not matching.protocol_matches(rule.get("proto", "").split(), "udp"):
        return False
    forwards = bool(rule.get("src") and rule.get("dest"))
    share = ALL
    for name in ("dest_port", "src_port"):
        if name in rule and firewall.has_ports(rule):
            share = min(
                share, firewall.ports_match(rule[name], [ANY_PORT if forwards else firewall.MDNS_PORT])
            )
    if forwards:
        return share == ALL and not _is_for_some(rule, "src_ip", "dest_ip")
    # A drop counts even for one host, since our own rule would overrule it.
    return bool(share) and not (_accepts(rule) and _is_for_some(rule, "src_ip"))


class _Rules:
    """In order. Drops that differ only in their IPv4 sources, as a block list's do, become one."""

    def __init__(self) -> None:
        self.kept: list[Texts] = []
        self._drops: dict[str, dict[str, Texts]] = {}  # by `src`, those since its last accept

    def add(self, rule: "Texts") -> None:
        rule = {name: "" if name in firewall.NARROWING else text for name, text in rule.items()}
        rule.pop("name", None)
        drops = self._drops.setdefault(rule.get("src", ""), {})
        if _accepts(rule):
            drops.clear()
            self.kept.append(rule)
            return
        sources = rule.get("src_ip", "")
        listed = ":" not in sources and bool(_spans(sources))
        likeness = repr(sorted(dict(rule, src_ip="listed").items() if listed else rule.items()))
        if likeness not in drops:
            drops[likeness] = rule
            self.kept.append(rule)
        elif listed:
            drops[likeness]["src_ip"] += " " + sources


def abridge(layout: "Layout") -> "Layout":
    """Its `Firewall` gives no `some_accepted`, and judges no traffic but mDNS and UDP as a whole."""
    others: list[Texts] = []
    rules = _Rules()
    for section in layout["firewall"]:
        if section[".type"] == "rule":
            try:
                if _matters(section):
                    rules.add(section)
            except ValueError:
                continue
        elif section[".type"] == "nat":
            nat: Texts = {
                name: section[name] for name in (".type", "enabled", "src", "device") if name in section
            }
            if nat not in others:
                others.append(nat)
        else:
            others.append(section)
    abridged = layout.copy()
    abridged["firewall"] = others + rules.kept
    return abridged

"""Every command and its options. Both the parser and the help are made from this."""

from gwagent.base import defaults
from gwagent.cli.grammar import Command, Option

COMMON = (
    Option("--config", "FILE", "the config file", default=defaults.CONFIG),
    Option("--state-dir", "DIR", "where the daemon keeps its socket", default=defaults.STATE_DIR),
)
_UBUS = Option("--ubus", "SOCKET", "ubusd's socket", default=defaults.UBUS)
_JSON = Option("--json", "", "print JSON")
_LIS_OPTIONS = (
    _JSON,
    Option("--dnsmasq", "", "print the lines that make dnsmasq publish the LIS"),
    Option("--all", "", "check every URI, backups included"),
    Option("--no-verify", "", "read the DNS records, but contact no LIS"),
    Option("--domain", "NAME", "search this domain, and not the upstream's", repeatable=True),
    Option("--address", "IP", "search from this address, and not the upstream's", repeatable=True),
    Option("--dns", "HOST[:PORT]", "ask this DNS server, for private zones too", repeatable=True),
    Option("--stun", "HOST[:PORT]", "ask this STUN server for the public address", repeatable=True),
    Option("--ca-file", "FILE", "trust the certificates in this file"),
    Option("--allow-http", "", "accept a LIS that has no TLS"),
    _UBUS,
)
_CONCEAL_OPTIONS = (
    Option("--scope", "NAME", "an address keeps its name within a scope", default=defaults.SCOPE),
    Option("--lifetime", "SECONDS", "how long the names last", default=str(defaults.LIFETIME)),
)
_RELEASE_OPTIONS = (Option("--scope", "NAME", "the scope that conceal was given", required=True),)
_TO = Option("--to", "SEGMENT", "the segment whose hosts may use the device", required=True)
_SERVICE = Option("--service", "S", "only this preset or type", repeatable=True)
_APPLY = Option("--apply", "", "make the changes, and not just print them")

COMMANDS = (
    Command("run", "run the daemon in the foreground; SIGHUP reloads, SIGTERM ends", (_UBUS,)),
    Command("status", "show the segments and their counters", (_JSON,)),
    Command("browse", "list the devices on a segment, or on all", (_JSON,), "[SEGMENT]"),
    Command("allow", "let a segment find and use one device", (_TO, _SERVICE, _APPLY, _UBUS), "DEVICE"),
    Command("revoke", "take back what allow wrote", (_TO, _APPLY, _UBUS), "DEVICE"),
    Command("check", "validate the config"),
    Command("reload", "have the daemon reread the config; if that is bad, the old settings stay"),
    Command("rediscover", "have the daemon search for the LIS again, now"),
    Command("lis", "discover the LIS once, with no daemon, and show each step", _LIS_OPTIONS),
    Command("doctor", "say why it does not work here, and what to change", (_JSON, _UBUS)),
    Command("conceal", "put names in place of this router's addresses in SDP", _CONCEAL_OPTIONS),
    Command("release", "end the names of that scope", _RELEASE_OPTIONS),
    Command("reveal", "put addresses in place of the names in SDP", (_JSON,)),
    Command("resolve", "print the address of a <uuid>.local name", operand="NAME"),
    Command("redact", "take concealed addresses out of WebRTC statistics"),
    Command("setup", "on OpenWrt, replace the shipped default config with one for this router"),
    Command("enabled", "print 1, or 0 if the config turns gwagent off"),
    Command("firewall", "list the firewall zones that need a rule for mDNS", (_UBUS,)),
    Command("withdraw", "take our lines out of dnsmasq, until the next start or reload", (_UBUS,)),
)

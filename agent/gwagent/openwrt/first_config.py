"""The config that a first install writes: every LAN-side network, seeing what the firewall lets it reach."""

from gwagent.openwrt.zones import Zones


def text(zones: Zones) -> str:
    segments = [name for name in zones.on_side("lan") if name != "auto"]
    upstreams = zones.on_side("wan")
    # One name cannot serve two sections.
    main, lis = [name + "_gwagent" * (name in segments) for name in ("main", "lis")]
    lines = ["config gwagent '%s'" % main, "\toption log_level 'info'"]
    for name in segments:
        lines += ["", "config segment '%s'" % name, "\toption network '%s'" % name, "\tlist sees 'auto'"]
    lines += ["", "config lis '%s'" % lis, "\toption enabled '%d'" % bool(upstreams)]
    lines += ["\tlist network '%s'" % name for name in upstreams]
    lines += ["\tlist publish 'lan'"] * ("lan" in segments)
    return "\n".join(lines) + "\n"

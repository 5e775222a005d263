"""The config that a first install writes: each clear LAN, seeing what the firewall lets it reach."""

from gwagent.router.networks import LAN, UNSURE, Networks


def _unused(name: str, segments: list[str]) -> str:
    """One name cannot serve two sections."""
    return name + "_gwagent" if name in segments else name


def _is_gateway(networks: Networks, segments: list[str]) -> bool:
    """Not so an access point, whose way out is one of its LANs."""
    has_way_out = any(networks.routes_out(name) for name in networks.on_side(UNSURE))
    return has_way_out and not any(networks.routes_out(name) for name in segments)


def text(networks: Networks) -> str:
    segments = [name for name in networks.on_side(LAN) if name != "auto"]
    upstreams = networks.upstreams()
    # A named upstream cannot become a segment, so no guess is named: the default route decides.
    searches = bool(upstreams) or _is_gateway(networks, segments)
    main, lis = _unused("main", segments), _unused("lis", segments)
    lines = ["config gwagent '%s'" % main, "\toption log_level 'info'"]
    for name in segments:
        lines += ["", "config segment '%s'" % name, "\toption network '%s'" % name, "\tlist sees 'auto'"]
    lines += ["", "config lis '%s'" % lis, "\toption enabled '%d'" % searches]
    lines += ["\tlist network '%s'" % name for name in upstreams]
    lines += ["\tlist publish '%s'" % name for name in networks.trusted(segments)]
    return "\n".join(lines) + "\n"

"""The options of all commands. Each is given those that it has in commands.py. For the type checker alone."""

from typing import TypedDict

Options = TypedDict(
    "Options",
    {
        "--config": str,
        "--state-dir": str,
        "--ubus": str,
        "--json": bool,
        "--dnsmasq": bool,
        "--all": bool,
        "--no-verify": bool,
        "--domain": list[str],
        "--address": list[str],
        "--dns": list[str],
        "--stun": list[str],
        "--ca-file": str | None,
        "--allow-http": bool,
        "--scope": str,
        "--lifetime": str,
        "--to": str,
        "--service": list[str],
        "--apply": bool,
        "NAME": str,
        "DEVICE": str,
        "SEGMENT": str,
    },
)

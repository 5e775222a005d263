"""The shape of the settings. Only the type checker imports this."""

from typing import TypedDict


class MainSettings(TypedDict):
    enabled: bool
    log_level: str
    setup: bool
    lookup_rate: int
    lookup_burst: int
    query_rate: int
    query_burst: int
    answer_rate: int
    answer_burst: int
    total_rate: int
    total_burst: int
    cache_size: int
    cache_per_source: int
    dns_sees: list[str]
    dns_port: int


class SegmentSettings(TypedDict):
    network: str
    device: str
    sees: list[str]


class LisSettings(TypedDict):
    present: bool  # the config has a lis section
    enabled: bool
    network: list[str]
    device: list[str]
    publish: list[str]
    domain: list[str]
    ca_file: str
    allow_http: bool
    dns_server: list[tuple[str, int]]
    stun_server: list[tuple[str, int]]
    trusted_host: list[str]


ShareSettings = TypedDict(
    "ShareSettings",
    {
        "from": str,
        "to": list[str],
        "service": list[str],
        "except": list[str],
        "host": list[str],
        "address": list[str],
        "enabled": bool,
        "section": str,  # its name in the file, if it has one
        "label": str,
        "line": int,
        "problem": str,  # why it is suspended
    },
)


class Settings(TypedDict):
    main: MainSettings
    segments: dict[str, SegmentSettings]
    shares: list[ShareSettings]  # those in force
    idle_shares: list[ShareSettings]  # those that are turned off or suspended
    lis: LisSettings
    warnings: list[str]
    errors: list[str]  # those of the warnings that make `check` fail

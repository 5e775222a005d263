"""The shape of the daemon's status, as docs/ubus.md gives it. Only the type checker imports this."""

from typing import TypedDict


class SegmentStatus(TypedDict):
    device: str
    up: bool
    problem: str
    sees: list[str]
    queries: int
    answers: int
    lookups: int
    limited: int
    cached: int
    malformed: int
    rejected: int
    filtered: int
    filter_depth: int


class BridgeStatus(TypedDict):
    port: int
    queries: int
    answers: int
    lookups: int
    limited: int


class Refusal(TypedDict):
    """A URI that was found and did not verify."""

    uri: str
    reason: str


class LisReport(TypedDict):
    """What `gwagent lis --json` and the daemon's status share."""

    state: str
    uri: str | None
    domain: str | None
    source: str | None
    steps: list[str]


class LisStatus(LisReport):
    refused: list[Refusal]
    clock_unset: bool
    outer_known: bool
    stale: bool
    published: bool
    served: list[str]
    reason: str
    problem: str


class Fault(TypedDict):
    """An internal error, by its place. It holds no value: any of those could be a candidate."""

    process: str
    error: str
    frames: list[str]
    count: int


class Offered(TypedDict):
    """A service, or a plain host, that a share offers now. Its name is a device's own text."""

    name: str
    type: str  # such as _ipp._tcp; empty for a plain host
    host: str  # empty if it has the form of a candidate
    port: int
    addresses: list[str]
    to: list[str]  # the segments where it is offered


class Withheld(Offered):
    """What a share names, and does not offer on the segments in `to`."""

    reason: str
    explanation: str


class SharingStatus(TypedDict):
    heard: int
    asked: int
    questions: int
    answers: int
    goodbyes: int
    table_bytes: int
    table_full: bool


ShareStatus = TypedDict(
    "ShareStatus",
    {
        "section": str,
        "label": str,
        "line": int,
        "enabled": bool,
        "problem": str,  # why it is suspended
        "from": str,
        "to": list[str],
        "services": list[str],
        "except": list[str],
        "hosts": list[str],
        "addresses": list[str],
        "offered": list[Offered],
        "withheld": list[Withheld],
        "omitted": int,  # rows left out of a long status, each of which an earlier share lists
    },
)


class Status(TypedDict):
    version: str
    enabled: bool
    uptime: int
    segments: dict[str, SegmentStatus]
    shares: list[ShareStatus]
    sharing: SharingStatus
    lis: LisStatus
    dns: BridgeStatus
    faults: list[Fault]

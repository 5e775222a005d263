"""What the daemon, its root side and a worker tell each other as JSON. Only the type checker imports this."""

from typing import TypedDict

from gwagent.base.status import Fault, Refusal
from gwagent.router.topology import Upstream


class Lead(TypedDict):
    """The URI that a router would come to first, and what led to it. It cannot be published."""

    uri: str
    domain: str
    source: str


class Found(Lead):
    """A LIS that answered a HELD request."""

    private: bool  # dnsmasq's rebind protection would hide its address
    shared: bool  # the domain has NAPTR records of other services too
    ttl: int


class Outcome(TypedDict):
    """How a discovery ended."""

    found: Found | None
    steps: list[str]
    refused: list[Refusal]
    not_locatable: list[str]
    retry: bool  # something failed on the way, so it is worth trying again soon
    clock_unset: bool
    outage: bool  # the LIS in use is out of reach, rather than gone


class Task(TypedDict):
    """What the daemon wants of a worker."""

    number: int
    upstream: Upstream
    outer_only: bool  # learn the outer address, and stop there
    current: Found | None
    not_locatable: list[str]


class OuterAddresses(TypedDict):
    """The address beyond a NAT, as a list of one or none."""

    outer: list[str]  # as the gateway tells it
    reflexive: list[str]  # as STUN does


class WorkerNews(TypedDict, total=False):
    """One line from a worker: its task's number, with the outer addresses, the outcome or an error."""

    number: int
    outer: OuterAddresses
    outcome: Outcome
    error: str
    fault: Fault


class PublishReply(TypedDict):
    """What the LAN is being told, and why not more."""

    published: bool
    served: list[str]
    reason: str  # for programs
    problem: str  # for people
    wait: int  # seconds until it is worth asking again; 0 if it is not

"""The shapes of what `browse` and `plan` return, as docs/ubus.md gives them. For the type checker alone."""

from typing import TypedDict


class Listed(TypedDict):
    """One service of a device."""

    name: str
    type: str
    host: str
    port: int
    purpose: str
    preset: str
    addresses: list[str]
    heard: int  # seconds ago
    found_by: list[str]
    withheld: list[dict[str, str]]


class Device(TypedDict):
    segment: str
    name: str
    model: str
    address: str  # the one that stands for it; "" if it has none that can be reached
    addresses: list[str]
    heard: int
    allowed: list[str]
    services: list[Listed]


class Seen(TypedDict):
    segments: dict[str, dict[str, str]]
    devices: list[Device]


class Change(TypedDict, total=False):
    """A named section, to be written whole; or, without a type, to be removed if it is there."""

    config: str
    section: str
    type: str
    options: dict[str, str | list[str]]


class Plan(TypedDict):
    changes: list[Change]
    openings: list[str]
    way_back: list[str]
    cautions: list[str]
    notes: list[str]

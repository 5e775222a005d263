"""Which types, hosts and addresses the shares name."""

from gwagent.base import ip
from gwagent.settings.presets import ALL, ANY_HOST, NEVER, PRESETS, types_of
from gwagent.share.names import is_plain_host, is_type, key_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.settings.shapes import ShareSettings
    from gwagent.share.entries import Held


class Rule:
    """One share of the config, with its names as keys."""

    def __init__(self, settings: "ShareSettings") -> None:
        self.settings = settings
        self.has_all_types = ALL in settings["service"]
        self.has_all_hosts = ANY_HOST in settings["host"]
        self._excepted = {key_of(name) for name in types_of(settings["except"]) + NEVER * self.has_all_types}
        # Under `all` the presets are browsed by name too, since not every device lists its types.
        named = settings["service"] + list(PRESETS) * self.has_all_types
        self.types = {key_of(name) for name in types_of(named)} - self._excepted
        self.hosts = {key_of(name) for name in settings["host"] if name != ANY_HOST}
        self._prefixes = ip.prefixes(" ".join(settings["address"]))

    def has_type(self, key: bytes) -> bool:
        return key in self.types or (self.has_all_types and is_type(key) and key not in self._excepted)

    def has_host(self, key: bytes) -> bool:
        return key in self.hosts or (self.has_all_hosts and is_plain_host(key))

    def admits(self, address: bytes) -> bool:
        return not self._prefixes or any(prefix.holds(address) for prefix in self._prefixes)


class Rules:
    """Several shares of one home, taken together."""

    def __init__(self, each: list[Rule]) -> None:
        self.each = each
        self.types = {key for rule in each for key in rule.types}
        self.hosts = {key for rule in each for key in rule.hosts}
        self.with_all_types = [rule for rule in each if rule.has_all_types]

    def has_type(self, key: bytes) -> bool:
        return key in self.types or any(rule.has_type(key) for rule in self.with_all_types)

    def has_host(self, key: bytes) -> bool:
        return bool(self.of_host(key))

    def of_type(self, key: bytes) -> list[Rule]:
        return [rule for rule in self.each if rule.has_type(key)]

    def of_host(self, key: bytes) -> list[Rule]:
        return [rule for rule in self.each if rule.has_host(key)]


def admitted(addresses: "list[Held]", rules: list[Rule]) -> "list[Held]":
    return [record for record in addresses if any(rule.admits(record.data) for rule in rules)]

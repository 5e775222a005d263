"""The kinds of service that a share can name in one word, and their DNS-SD types."""

ALL, ANY_HOST = "all", "*"
NEVER = ["_sleep-proxy._udp", "_dns-sd._udp"]  # they work only on their own link

PRESETS = {
    "printers": "_ipp._tcp _ipps._tcp _printer._tcp _pdl-datastream._tcp",
    "scanners": "_uscan._tcp _uscans._tcp _scanner._tcp",
    "cast": "_googlecast._tcp",
    "airplay": "_airplay._tcp _raop._tcp",
    "spotify": "_spotify-connect._tcp",
    "sonos": "_sonos._tcp _airplay._tcp _raop._tcp _spotify-connect._tcp",
    "homekit": "_hap._tcp",
    "esphome": "_esphomelib._tcp",
    "homeassistant": "_home-assistant._tcp",
    "files": "_smb._tcp _adisk._tcp",
}


def types_of(services: list[str]) -> list[str]:
    """The types that a share's presets and types stand for."""
    return sorted({kind for service in services for kind in PRESETS.get(service, service).split()})


def protocol_of(kind: str) -> str:
    """That of a type's port. Matter's is UDP, whatever its name says."""
    return "udp" if kind.lower() == "_matter._tcp" else kind.lower()[-3:]

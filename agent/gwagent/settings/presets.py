"""The kinds of service that a share can name in one word: their DNS-SD types, and the ports they need."""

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
    "matter": "_matter._tcp _matterc._udp _matterd._udp",
    "hue": "_hue._tcp",
    "esphome": "_esphomelib._tcp",
    "homeassistant": "_home-assistant._tcp",
    "files": "_smb._tcp _adisk._tcp",
}

_HIGH = "1024-65535"
# What each type is for, and the ports that a device of its kind may be expected to announce.
_KINDS = {
    "_ipp._tcp": ("printing", "80 443 631"),
    "_ipps._tcp": ("secure printing", "443 631"),
    "_printer._tcp": ("printing by LPD", "515"),
    "_pdl-datastream._tcp": ("raw printing", "9100-9103"),
    "_uscan._tcp": ("scanning", "80 8080"),
    "_uscans._tcp": ("secure scanning", "443 8443"),
    "_scanner._tcp": ("scanning", "80 " + _HIGH),
    "_googlecast._tcp": ("Google Cast", "8008-8019 32000-42999"),
    "_airplay._tcp": ("AirPlay", "5000 7000 7100 49152-65535"),
    "_raop._tcp": ("AirPlay sound", "5000-5010 7000 49152-65535"),
    "_spotify-connect._tcp": ("Spotify Connect", "80 " + _HIGH),
    "_sonos._tcp": ("Sonos", "1400 1443"),
    "_hap._tcp": ("HomeKit", "80 " + _HIGH),
    "_matter._tcp": ("Matter", _HIGH),
    "_matterc._udp": ("Matter pairing", _HIGH),
    "_matterd._udp": ("Matter controller", _HIGH),
    "_hue._tcp": ("Hue bridge", "80 443"),
    "_esphomelib._tcp": ("ESPHome", "6053"),
    "_home-assistant._tcp": ("Home Assistant", "80 443 8123"),
    "_smb._tcp": ("file sharing", "445"),
    "_adisk._tcp": ("Time Machine", ""),
    "_http._tcp": ("web page", "80 " + _HIGH),
    "_https._tcp": ("secure web page", "443 " + _HIGH),
    "_ssh._tcp": ("remote login", "22"),
    "_sftp-ssh._tcp": ("files by SFTP", "22"),
    "_rtsp._tcp": ("video stream", "554 8554"),
}
# These only describe a device. Whatever port they give serves nothing.
DESCRIPTIONS = ("_adisk._tcp", "_device-info._tcp", "_workstation._tcp")
# What a client must reach on the device besides the announced port.
BESIDES = {
    "_googlecast._tcp": {"tcp": "8008-8009 8443", "udp": "32768-61000"},  # the UDP is for mirroring
    "_raop._tcp": {"udp": "6001-6010"},
    "_airplay._tcp": {"tcp": "32768-65535", "udp": "319-320 32768-65535"},
    "_sonos._tcp": {"tcp": "1400 1443"},
    "_hue._tcp": {"tcp": "80 443"},
}
# The flows that a device opens to its client: what for, and the client's ports.
_TIMING = ("AirPlay's timing", "udp", "319-320 32768-65535")
_REPORTS = ("Matter's reports", "udp", _HIGH)
WAYS_BACK = {
    "_airplay._tcp": _TIMING,
    "_raop._tcp": _TIMING,
    "_sonos._tcp": ("Sonos's events", "tcp", "1400-1499 3400-3499"),
    "_matter._tcp": _REPORTS,
    "_matterc._udp": _REPORTS,
}


def types_of(services: list[str]) -> list[str]:
    """The types that presets and types stand for. `all` adds none."""
    return sorted({kind for service in services for kind in PRESETS.get(service, service).split()} - {ALL})


def covers(services: list[str], excepted: list[str], kind: str) -> bool:
    """Whether a share's `service` and `except` take in a type."""
    return (ALL in services or kind in types_of(services)) and kind not in types_of(excepted) + NEVER


def preset_of(kind: str) -> str:
    """The narrowest that has the type: airplay before sonos. "" if none has."""
    having = [(len(types), name) for name, types in PRESETS.items() if kind in types.split()]
    return min(having)[1] if having else ""


def purpose_of(kind: str) -> str:
    return _KINDS[kind][0] if kind in _KINDS else kind.split(".")[0][1:]


def is_usual(kind: str, port: int) -> bool:
    """Of a type that we do not know, any port that is not reserved for a system's own services."""
    spans = [word.split("-") for word in (_KINDS[kind][1] if kind in _KINDS else "80 443 " + _HIGH).split()]
    return any(int(span[0]) <= port <= int(span[-1]) for span in spans)


def protocol_of(kind: str) -> str:
    """That of a type's port. Matter's is UDP, whatever its name says."""
    return "udp" if kind.lower() == "_matter._tcp" else kind.lower()[-3:]

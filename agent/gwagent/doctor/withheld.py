"""What the shares name and do not offer, from the daemon's own verdicts."""

from gwagent.doctor.finding import warning
from gwagent.errors import printable, quoted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.base.status import Status, Withheld
    from gwagent.doctor.finding import Finding

_RENAME = "rename one of the two"
_RESTART = "restart the device, or update its firmware"
_CURES = {
    "unreachable": "give the device an address of its segment; a Thread device cannot be shared",
    "no-address": _RESTART,
    "no-port": _RESTART,
    "odd-text": _RESTART + ", if clients cannot use it",
    "name-taken": _RENAME,
    "other-home": _RENAME,
}
_FULL = "share fewer types, or find the device that keeps announcing new names in `gwagent status`"
_NO_PROBLEM = ("excluded", "silent")  # the owner has left it out, or has switched it off
_MOST = 20


def _withheld(status: "Status", reasons: "dict[str, str] | tuple[str, ...]") -> "list[tuple[str, str]]":
    """The reason and a sentence for each. A daemon from before an upgrade reports none."""
    found = {
        (each["reason"], _sentence(share["from"], each))
        for share in status.get("shares", [])
        for each in share.get("withheld", [])
        if each["reason"] in reasons
    }
    listed = sorted(found)[:_MOST]
    if len(found) > _MOST:
        listed.append((listed[-1][0], "%d more are withheld: see `gwagent status`" % (len(found) - _MOST)))
    return listed


def _sentence(home: str, each: "Withheld") -> str:
    what = "%s (%s)" % (quoted(each["name"]), ", ".join([each["type"] or "host"] + each["addresses"]))
    return "%s on %s is withheld from %s: %s" % (what, home, ", ".join(each["to"]), each["explanation"])


def examine(status: "Status") -> "Iterator[Finding]":
    if "sharing" in status and status["sharing"]["table_full"]:
        yield warning(
            "share-table-full", "the table of shared services has been full, so some may be missing", _FULL
        )
    for reason, sentence in _withheld(status, _CURES):
        yield warning("share-withheld", sentence, _CURES[reason])


def notes(status: "Status | None") -> list[str]:
    """What is withheld with nothing to mend."""
    return [printable(sentence) for _, sentence in _withheld(status, _NO_PROBLEM)] if status else []

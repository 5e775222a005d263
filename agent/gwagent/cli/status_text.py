"""The daemon's status, for people."""

from gwagent.errors import printable
from gwagent.system import faults

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.status import Fault, LisStatus, Offered, SegmentStatus, ShareStatus, Status

_HEADINGS = ["segment", "device", "state", "sees", "queries", "answers", "lookups", "limited", "cached"]
_OFFER_HEADINGS = ["name", "type", "port", "addresses", "to"]


def table(rows: list[list[str]]) -> list[str]:
    widths = [max([len(row[column]) for row in rows]) for column in range(len(rows[0]) if rows else 0)]
    padded = [[cell + " " * (width - len(cell)) for cell, width in zip(row, widths)] for row in rows]
    return ["  ".join(row).rstrip() for row in padded]


def duration(seconds: int) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return "%d %s" % (seconds // size, unit)
    return "%d s" % seconds


def _row(name: str, segment: "SegmentStatus") -> list[str]:
    state = "up" if segment["up"] else "down"
    counts = (
        segment["queries"],
        segment["answers"],
        segment["lookups"],
        segment["limited"],
        segment["cached"],
    )
    words = [name, segment["device"] or "-", state, ",".join(segment["sees"]) or "-"]
    return words + [str(count) for count in counts]


def _segments(segments: "dict[str, SegmentStatus]") -> list[str]:
    names = sorted(segments)
    lines = table([_HEADINGS] + [_row(name, segments[name]) for name in names])
    for name in names:
        if segments[name]["problem"]:
            lines.append("%s: %s" % (name, printable(segments[name]["problem"])))
    return lines


def _offer(offer: "Offered") -> list[str]:
    name, kind = printable(offer["name"]), printable(offer["type"]) or "host"
    return [name, kind, str(offer["port"] or "-"), ",".join(offer["addresses"]), ",".join(offer["to"])]


def _share(share: "ShareStatus") -> list[str]:
    excepted = ["except " + " ".join(share["except"])] if share.get("except") else []
    shared = ", ".join(share["services"] + excepted + [host + ".local" for host in share["hosts"]])
    only = " (only %s)" % ", ".join(share["addresses"]) if share["addresses"] else ""
    heading = "Share from %s to %s: %s%s" % (share["from"], ", ".join(share["to"]), shared, only)
    if share.get("problem"):  # a daemon from before an upgrade suspends none
        return ["", heading, "  suspended: " + printable(share["problem"])]
    if not share.get("enabled", True):
        return ["", heading, "  turned off"]
    offered = sorted(share["offered"], key=lambda offer: (offer["type"], offer["name"]))
    rows = [_offer(offer) for offer in offered]
    lines = table([_OFFER_HEADINGS] + rows) if rows else ["nothing is offered now"]
    for each in share.get("withheld", []):
        what = "%s (%s)" % (each["name"], ", ".join([each["type"] or "host"] + each["addresses"]))
        lines.append(
            printable("withheld from %s: %s: %s" % (", ".join(each["to"]), what, each["explanation"]))
        )
    if share.get("omitted"):
        lines = (lines if rows else lines[1:]) + ["%d more, listed under an earlier share" % share["omitted"]]
    return ["", heading] + ["  " + line for line in lines]


def _sharing(status: "Status") -> list[str]:
    counts = status.get("sharing")
    if not counts or not status["shares"]:
        return []
    line = "Sharing: heard %(heard)d, asked %(asked)d, questions %(questions)d, answers %(answers)d"
    line += ", goodbyes %(goodbyes)d"
    return ["", line % counts] + ["  the table is full, so some services may be missing"] * counts[
        "table_full"
    ]


def _dns_bridge(status: "Status") -> list[str]:
    dns = status["dns"]
    if not dns["port"]:
        return ["", "DNS bridge: off"]
    counts = (dns["queries"], dns["answers"], dns["lookups"], dns["limited"])
    return [
        "",
        "DNS bridge: 127.0.0.1 port %d" % dns["port"],
        "  queries %d, answers %d, lookups %d, limited %d" % counts,
    ]


def _publication(lis: "LisStatus") -> str:
    if lis["reason"] == "unlisted":
        return "not published: no segment is listed under publish"
    served = " (served by: %s)" % ", ".join(lis["served"]) if lis["served"] else ""
    if not lis["published"]:
        return "not published: %s%s" % (lis["problem"] or "not yet", served)
    return "published" + served + ("; %s" % lis["problem"] if lis["problem"] else "")


def _lis(lis: "LisStatus") -> list[str]:
    stale = " (stale: kept through an outage)" if lis["stale"] else ""
    lines = ["", "LIS: " + (lis["uri"] or lis["state"]) + stale]
    if lis["uri"]:
        lines.append("  " + _publication(lis))
    return lines + ["  - " + step for step in lis["steps"]]


def _faults(known: "list[Fault]") -> list[str]:
    if not known:
        return []
    heading = "Internal errors: %d" % sum([fault["count"] for fault in known])
    return ["", heading] + ["  - " + printable(faults.text(fault)) for fault in known]


def text(status: "Status") -> str:
    lines = ["gwagent %s, up %s" % (status["version"], duration(status["uptime"])), ""]
    if status["enabled"]:
        lines += _segments(status["segments"])
        for share in status.get("shares", []):  # a daemon from before an upgrade reports none
            lines += _share(share)
        lines += _sharing(status) + _dns_bridge(status) + _lis(status["lis"])
    else:
        lines.append("Turned off: enabled is 0 in the main section.")
    # A daemon that has run since before an upgrade reports no faults.
    return "\n".join(lines + _faults(status.get("faults", [])))

"""Internal errors: where each happened and how often, and never with what values."""

from gwagent.system import errno, interpreter, log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.status import Fault

_MAX_PLACES = 16
_MAX_FRAMES = 12
_PACKAGE = "gwagent/"

known: "list[Fault]" = []


def describe(error: BaseException, process: str) -> "Fault":
    frames = [
        "%s:%d %s" % (file.rsplit(_PACKAGE, 1)[-1], line, function)
        for file, line, function in interpreter.frames(error)[-_MAX_FRAMES:]
    ]
    name = type(error).__name__
    if isinstance(error, OSError) and error.args and isinstance(error.args[0], int):
        name += " (%s)" % errno.reason(error)
    return {"process": process, "error": name, "frames": frames, "count": 1}


def record(fault: "Fault") -> None:
    """Logs a place the first time, the 10th, the 100th and so on. Past 16 places, new ones count as one."""
    earlier = _same_place(fault)
    if not earlier and len(known) >= _MAX_PLACES:
        fault = {"process": "gwagent", "error": "others", "frames": [], "count": 1}
        earlier = _same_place(fault)
    if earlier:
        earlier["count"] += 1
        fault = earlier
    else:
        known.append(fault)
    if str(fault["count"]).rstrip("0") == "1":
        log.error("internal error in %s" % text(fault))


def report(error: BaseException, process: str = "gwagent") -> None:
    try:
        record(describe(error, process))
    except MemoryError:  # carrying on matters more than saying so
        pass


def text(fault: "Fault") -> str:
    """On one line, for the log and the doctor. The innermost frame comes first."""
    times = "once" if fault["count"] == 1 else "%d times" % fault["count"]
    place = " at " + " < ".join(reversed(fault["frames"])) if fault["frames"] else ""
    return "%s, %s: %s%s" % (fault["process"], times, fault["error"], place)


def _same_place(fault: "Fault") -> "Fault | None":
    for other in known:
        if other["frames"] == fault["frames"] and other["error"] == fault["error"]:
            return other
    return None

"""One thing that the doctor has found."""

from gwagent.errors import printable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Literal, NotRequired, TypedDict

    Severity = Literal["error", "warning"]

    class Finding(TypedDict):
        id: str
        severity: Severity
        cause: str
        cure: str
        network: NotRequired[str]


def _finding(severity: "Severity", name: str, cause: str, cure: str) -> "Finding":
    """The texts quote config files and the network, and end up on terminals."""
    return {"id": name, "severity": severity, "cause": printable(cause), "cure": printable(cure)}


def error(name: str, cause: str, cure: str) -> "Finding":
    """Something that the config asks for does not work."""
    return _finding("error", name, cause, cure)


def warning(name: str, cause: str, cure: str) -> "Finding":
    """The owner may not mean it, or may not mind."""
    return _finding("warning", name, cause, cure)

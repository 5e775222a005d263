"""What all of sharing's parts have in common."""

from gwagent.mdns.spare import Spare
from gwagent.share.space import Space

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    from gwagent.mdns.net import Net

    Thing = TypeVar("Thing")

_PIECE = 24


class Commons:
    """Their agenda, their way out, their room, and the counters for the status."""

    def __init__(self, net: "Net") -> None:
        self.after = net.chores.after
        self.spare = Spare(net)
        self.space = Space()
        self.heard = 0  # responses at home
        self.asked = 0  # packets of ours with questions, at home
        self.questions = 0  # for something shared, from away
        self.answers = 0  # packets of ours with answers and announcements
        self.goodbyes = 0  # and with goodbyes

    def in_pieces(self, now: int, work: "Callable[[int, list[Thing]], None]", things: "list[Thing]") -> None:
        """The first at once and the others in chores, so that no call waits for a large table."""
        for start in range(_PIECE, len(things), _PIECE):
            self.after(now, 0, work, things[start : start + _PIECE])
        work(now, things[:_PIECE])

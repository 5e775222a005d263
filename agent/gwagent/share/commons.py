"""What all of sharing's parts have in common."""

from gwagent.mdns.spare import Spare
from gwagent.share.space import Space

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.net import Net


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

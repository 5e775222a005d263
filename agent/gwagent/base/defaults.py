"""The paths and lifetimes that apply unless someone gives others."""

CONFIG = "/etc/config/gwagent"
STATE_DIR = "/var/run/gwagent"
UBUS = "/var/run/ubus/ubus.sock"
SCOPE = "default"  # for the router's own names
LIFETIME = 3600  # of those names, in seconds
# Bytes between collections. Collected often, what loading leaves makes few pages resident and few holes.
GARBAGE_WHILE_LOADING = 2048

LOOK = 2500  # milliseconds for which `browse` listens


class Paths:
    """Where one run of gwagent finds its config, keeps its state, and reaches ubusd."""

    def __init__(self, config: str = CONFIG, state_dir: str = STATE_DIR, ubus: str = UBUS) -> None:
        self.config = config
        self.state_dir = state_dir
        self.ubus = ubus


def socket_path(state_dir: str) -> str:
    return state_dir + "/control.sock"

"""The root side: a small process that does for the daemon the few things that need privilege.

It is forked before the daemon's code is loaded, reads nothing from the network, takes no path or
command from the daemon, and ends when the daemon does.
"""

from gwagent import channel, config
from gwagent.client import socket_path
from gwagent.errors import Failure
from gwagent.system import files, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.channel import Message


class Root:
    def __init__(self, fd: int, config_path: str, state_dir: str, settings: "Message") -> None:
        self._daemon = channel.Channel(fd)
        self._config_path = config_path
        self._state_dir = state_dir
        self._settings = settings

    def serve(self) -> None:
        process.set_name("gwagent-root")
        process.collect_garbage_every(32768)
        verbs = {"settings": self._load_settings}
        try:
            while True:
                request = self._daemon.receive()
                if request is None:
                    break
                try:
                    reply = channel.wrap(verbs[request["verb"]](request))
                except Failure as failure:
                    reply = channel.wrap(failure)
                self._daemon.send(reply)
        finally:
            files.remove(socket_path(self._state_dir))

    def _load_settings(self, _: "Message") -> "Message":
        self._settings = config.load(self._config_path)
        return self._settings

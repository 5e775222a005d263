"""The loopback socket on which dnsmasq asks for .local."""

from gwagent.daemon.links import Links
from gwagent.system import descriptors, errno, log, sockets
from gwagent.system.clock import ticks
from gwagent.system.loop import Loop


class DnsBridge:
    """Holds the socket while the bridge is on."""

    def __init__(self, loop: Loop, links: Links) -> None:
        self.port = 0
        self._fd = -1
        self._loop = loop
        self._links = links

    def listen(self, port: int) -> None:
        """Port 0 turns the bridge off."""
        if port == self.port:
            return
        if self.port:
            self._loop.close(self._fd)
        self._fd, self.port = -1, 0
        if port:
            from gwagent.proxy.unicast import Unicast  # a bridge that is off costs no memory

            self._unicast = Unicast(self._links.proxy, ticks)
            fd = sockets.create(sockets.INET, sockets.DGRAM)
            try:
                sockets.bind(fd, sockets.endpoint(b"\x7f\0\0\x01", port))
            except OSError as error:
                descriptors.close(fd)
                log.error("the DNS bridge cannot listen on port %d: %s" % (port, errno.reason(error)))
                return
            self._fd, self.port = fd, port
            self._loop.watch(fd, self._receive)

    def _receive(self) -> None:
        query, sender = sockets.receive_from(self._fd, 512)
        self._unicast.receive(query, lambda reply: sockets.reply_to(self._fd, reply, sender))
        self._links.keep_time()

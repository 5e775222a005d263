"""The resident process, which joins the protocols to sockets and timers. It has no privilege."""

# From the bottom up: on a 32-bit CPU, MicroPython's stack holds only about nine nested imports.
import gwagent.mdns.cache  # noqa: F401

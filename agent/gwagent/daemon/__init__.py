"""The resident process, which joins the protocols to sockets and timers. It has no privilege."""

"""The candidate proxy. Nothing here opens a socket or reads a clock."""

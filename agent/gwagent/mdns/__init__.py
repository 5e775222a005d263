"""What every user of port 5353 stands on. Nothing here opens a socket or reads a clock."""

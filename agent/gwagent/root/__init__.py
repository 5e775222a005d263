"""What needs root, on behalf of the daemon or of a command. It reads nothing from the network as root."""

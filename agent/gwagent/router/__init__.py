"""What this router is: its networks, the firewall's verdicts, and where each segment lies."""

"""Lets one segment use one device: the share, the firewall rules and the static lease."""

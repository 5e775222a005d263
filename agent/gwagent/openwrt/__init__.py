"""The formats, protocols and daemons of OpenWrt."""

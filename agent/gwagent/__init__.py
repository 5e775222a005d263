"""WebRTC across a home's network segments, and LIS discovery, for OpenWrt routers."""

__version__ = "0.3.0"

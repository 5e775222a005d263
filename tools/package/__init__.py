"""Builds OpenWrt packages without the SDK."""

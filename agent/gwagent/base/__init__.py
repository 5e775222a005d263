"""Addresses, names and plain shapes that every floor uses. Nothing here does input or output."""

"""Bytes and text, from any file or pipe. Nothing here knows a format."""

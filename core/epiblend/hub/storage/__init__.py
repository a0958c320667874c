"""Folders and buckets, changes that take effect together, and the bytes of hub files."""

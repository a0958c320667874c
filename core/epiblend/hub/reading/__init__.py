"""A round's submissions, from bytes to blocks: files, then rows, then blocks."""

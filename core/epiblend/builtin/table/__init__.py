"""The source that reads a user's own table."""

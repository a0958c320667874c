"""The rules for `hub-config/`."""

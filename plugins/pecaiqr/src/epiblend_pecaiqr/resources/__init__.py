"""Hospital resources from deaths (section 9)."""

from epiblend_pecaiqr.resources.conversion import hospital_resources

__all__ = ["hospital_resources"]

"""Sources of observations."""

from abc import abstractmethod
from pathlib import Path

from epiblend.contracts.component import Component
from epiblend.contracts.observations import Observations


class Source(Component):
    """Reads one layout of data. On the command line it is `NAME:PATH`."""

    @abstractmethod
    def read(self, path: str) -> Observations:
        """Read everything at `path`, or raise `InputError`. The engine makes the as-of cut."""

    def write_example(self, folder: Path) -> str:
        """Write a small input into `folder` and give its path, for the contract checks."""
        raise NotImplementedError(f"'{self.name}' has no write_example method")

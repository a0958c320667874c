"""A folder with changes that only this process sees."""

import io
from pathlib import Path
from typing import Any

from epiblend.errors import InputError
from epiblend.hub.storage.folder import Folder


class MemoryFolder(Folder):
    """Files in memory, over those of `base` if there is one."""

    def __init__(self, root: str, base: Folder | None = None) -> None:
        super().__init__(root)
        self._base = base
        self._pending: dict[str, bytes | Path | None] = {}

    def get(self, path: str) -> bytes | None:
        """A file's content, or None if there is no such file."""
        parent, _, name = path.rpartition("/")
        return self.read(path) if self.list(parent).get(name) is False else None

    def write(self, path: str, content: bytes) -> None:
        self._pending[path] = content

    def remove(self, path: str) -> None:
        self._pending[path] = None

    def commit(self) -> None:
        """There is nowhere for the changes to go."""

    def close(self) -> None:
        """Nothing is held."""

    def _entries(self, path: str) -> dict[str, bool]:
        entries = self._base.list(path) if self._base else {}
        prefix = f"{path}/" if path else ""
        for changed, content in self._pending.items():
            name, below, _ = changed.removeprefix(prefix).partition("/")
            if changed.startswith(prefix) and content is not None:
                entries[name] = bool(below)
            elif changed.startswith(prefix) and not below:
                entries.pop(name, None)
        if self._base:  # a folder goes with its last file
            folders = [name for name, is_folder in entries.items() if is_folder]
            for name in folders:
                if self._emptied(prefix + name):
                    del entries[name]
        return entries

    def _emptied(self, path: str) -> bool:
        removed = (name for name, content in self._pending.items() if content is None)
        return any(name.startswith(f"{path}/") for name in removed) and not self._entries(path)

    def _open(self, path: str) -> Any:
        content = self._pending.get(path)
        if path not in self._pending and self._base:
            return io.BytesIO(self._base.read(path))
        if content is None:
            raise InputError(f"There is no file {self.name(path)}.")
        return content.open("rb") if isinstance(content, Path) else io.BytesIO(content)

"""Changes to a folder that take effect together, under a lock."""

import os
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from epiblend.atomic import replacing
from epiblend.errors import InputError

WORK_FOLDER = ".epiblend"


class Transaction:
    """Until `commit`, the folder looks to others as it did before."""

    def __init__(self, root: Path) -> None:
        from filelock import FileLock, Timeout

        self.root = root
        self._work = root / WORK_FOLDER
        self._made = [path for path in (self._work, root, *root.parents) if not path.exists()]
        self._pending: dict[str, Path | None] = {}
        self._staged = 0
        with explained(root):
            self._work.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(self._work / "lock")
            try:
                self._lock.acquire(timeout=0)
            except Timeout:
                raise InputError(
                    f"Another run is writing to {root}. Wait for it, or choose another --out."
                ) from None
            self._clear()  # a killed run may have left files here
            (self._work / "staged").mkdir()

    def read(self, path: str) -> bytes | None:
        """A file as it will be after the next commit."""
        current = self._pending.get(path, self.root / path)
        with explained(self.root / path):
            return current.read_bytes() if current and current.is_file() else None

    def write(self, path: str, content: bytes) -> None:
        self._require_inside(path)
        if self.read(path) == content:
            return
        self._staged += 1
        staged = self._work / "staged" / str(self._staged)
        with explained(self.root / path):
            write_durably(staged, content)
        self._pending.pop(path, None)  # files take effect in the order of their last write
        self._pending[path] = staged

    def _require_inside(self, path: str) -> None:
        if not (self.root / path).resolve().is_relative_to(self.root.resolve()):
            raise InputError(f"{path} would lie outside {self.root}. Choose plainer names.")

    def remove(self, path: str) -> None:
        self._require_inside(path)
        self._pending[path] = None

    def commit(self) -> None:
        with uninterrupted():
            # Whatever can go wrong should do so before the first file is replaced.
            for path in (path for path, staged in self._pending.items() if staged):
                with explained(self.root / path):
                    (self.root / path).parent.mkdir(parents=True, exist_ok=True)
                    if (self.root / path).is_dir():
                        raise IsADirectoryError("a folder has that name")
            self._made = []
            for path, staged in self._pending.items():
                with explained(self.root / path):
                    if staged:
                        staged.replace(self.root / path)
                    else:
                        (self.root / path).unlink(missing_ok=True)
                        with suppress(OSError):
                            (self.root / path).parent.rmdir()
            self._pending.clear()

    def close(self) -> None:
        """Discard what was not committed, and the folder too if nothing ever was."""
        self._clear()
        if self._work in self._made:
            with suppress(OSError):
                (self._work / "lock").unlink()
        self._lock.release()
        with suppress(OSError):
            for path in self._made:
                path.rmdir()

    def _clear(self) -> None:
        shutil.rmtree(self._work / "staged", ignore_errors=True)


def write_file(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file in one step, so that no reader ever meets half of it."""
    with explained(Path(path)), replacing(Path(path)) as partial:
        partial.parent.mkdir(parents=True, exist_ok=True)
        write_durably(partial, content)


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place with --out."
        ) from None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a request to terminate until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
        if held:
            signal.raise_signal(held[0])

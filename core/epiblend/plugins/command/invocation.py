"""One run of a program in a temporary folder, of which nothing is left afterwards."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Self, cast

_PYTHON = (sys.executable, "-I", "-S")
# A worker is killed with all its descendants, so the keeper must not be one of them.
_DETACH = "import subprocess, sys; subprocess.Popen(sys.argv[1:], stdin=0, stdout=1, stderr=2)"
_BYTES_KEPT, _LINES_SHOWN, _LONGEST_LINE = 8192, 6, 300
_CLEARING_SECONDS = 10
_UNPRINTABLE = re.compile(r"\x1b\[[\d;]*[A-Za-z]|[\x00-\x1f\x7f]")


class Invocation:
    """Write the input to `folder`, `start`, `wait`, and read the output, all in a `with` block."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self.folder = Path(tempfile.gettempdir(), f"epiblend-{uuid.uuid4().hex}")
        self._status: int | None = None
        self._ended = threading.Event()
        self._errors = b""
        keeper = (*_PYTHON, str(Path(__file__).with_name("keeper.py")), str(self.folder))
        scratch = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(self.folder / "tmp"))
        self._launcher = subprocess.Popen(
            [*_PYTHON, "-c", _DETACH, *keeper, *command],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**os.environ, **environment, **scratch, "EPIBLEND_FOLDER": str(self.folder)},
            start_new_session=True,
        )
        self._lifeline = cast(IO[bytes], self._launcher.stdin)
        self._readers = [
            threading.Thread(target=self._read_status, args=[self._launcher.stdout], daemon=True),
            threading.Thread(target=self._read_errors, args=[self._launcher.stderr], daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self) -> Self:
        try:
            self._launcher.wait()
            self.folder.mkdir(mode=0o700)
            (self.folder / "tmp").mkdir()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._lifeline.close()
        for reader in self._readers:
            reader.join(_CLEARING_SECONDS)

    def start(self) -> None:
        self._lifeline.write(b"\n")

    def wait(self, seconds: float | None) -> int | None:
        """The exit status, or None if the program still runs after that long."""
        self._ended.wait(seconds)
        return self._status

    def last_words(self) -> str:
        """The end of its standard error, to follow a cause. It is whole after the `with` block."""
        text = self._errors.decode("utf-8", "replace").replace(str(self.folder), ".")
        lines = (" ".join(_UNPRINTABLE.sub(" ", line).split()) for line in text.splitlines())
        shown = [line[:_LONGEST_LINE] for line in lines if line][-_LINES_SHOWN:]
        return f"; its standard error ended: {' | '.join(shown)}" if shown else ""

    def _read_status(self, stream: IO[bytes]) -> None:
        with stream:
            self._status = int(stream.readline() or 1)
            self._ended.set()
            stream.read()  # until the keeper has cleared up

    def _read_errors(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := stream.read(1 << 16):
                self._errors = (self._errors + chunk)[-_BYTES_KEPT:]


def ending(status: int) -> str:
    """How a process ended, to follow its name."""
    with suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name}"
    return f"ended with status {status}"

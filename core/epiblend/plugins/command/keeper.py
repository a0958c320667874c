"""A process that runs one command, and clears up after it whatever becomes of epiblend.

Run as `python keeper.py FOLDER COMMAND...`, with the standard library alone. A line on standard
input starts the command, whose exit status is then printed. The end of standard input, which the
system delivers even for a process that is killed, ends the command and removes the folder.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

_SET_CHILD_SUBREAPER = 36


def main(folder: str, command: list[str]) -> None:
    # A batch system that cancels a job signals all its processes at once.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    _adopt_orphans()
    try:
        if sys.stdin.readline():
            _run(folder, command)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _run(folder: str, command: list[str]) -> None:
    try:
        child = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError as error:
        print(f"It cannot be started: {error.strerror}.", file=sys.stderr, flush=True)
        _report(126)
        sys.stdin.read()
        return
    waiter = threading.Thread(target=lambda: _report(child.wait()))
    waiter.start()
    sys.stdin.read()
    _kill_group(child)
    waiter.join()
    _kill_orphans()


def _report(status: int) -> None:
    with suppress(OSError):  # nobody listens any more
        os.write(1, b"%d\n" % status)


def _kill_group(child: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if sys.platform != "win32":
            os.killpg(child.pid, signal.SIGKILL)
        elif child.returncode is None:
            taskkill = Path(os.environ["SYSTEMROOT"], "System32", "taskkill.exe")
            subprocess.run([taskkill, "/F", "/T", "/PID", str(child.pid)], capture_output=True)
    child.kill()


def _adopt_orphans() -> None:
    """Linux then makes this the parent even of processes that left the command's group."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _kill_orphans() -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            while True:
                os.waitpid(-1, os.WNOHANG)  # raises once there is no child
                for orphan in _children():
                    os.kill(orphan, signal.SIGKILL)
                    os.waitpid(orphan, 0)


def _children() -> list[int]:
    found = []
    for process in Path("/proc").iterdir():
        with suppress(OSError, ValueError, IndexError):
            if int((process / "stat").read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(process.name))
    return found


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])

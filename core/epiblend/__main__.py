"""The `epiblend` program: tunes the process, then runs the command line."""

import gc
import os


def main() -> None:
    # Work is shared out by process and by file. BLAS threads would only take time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make many objects that live for good, and searching them for garbage is slow.
    gc.set_threshold(200_000)
    from epiblend import cli

    try:
        cli.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()

"""The folder that holds a hub: on disk, or in a public S3 bucket."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from epiblend.errors import InputError
from epiblend.tables import Table, read_document, read_table

MAX_FILE_BYTES = 2**30


class Folder:
    """Files by their path below the root, written with forward slashes."""

    def __init__(self, root: str) -> None:
        self.root = root.rstrip("/") or "/"

    def name(self, path: str) -> str:
        """The path as messages show it."""
        return f"{self.root}/{path}"

    def list(self, path: str = "") -> dict[str, bool]:
        """The visible entries of a folder, sorted, and whether each is a folder itself."""
        try:
            entries = self._entries(path)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            raise InputError(f"Cannot list {self.name(path)}: {_cause(error)}.") from None
        return {name: entries[name] for name in sorted(entries) if not name.startswith(".")}

    def walk(self, path: str, depth: int = 8) -> Iterator[str]:
        """Every file below a folder. The depth is bounded, since links can form a loop."""
        for name, is_folder in self.list(path).items():
            if not is_folder:
                yield f"{path}/{name}"
            elif depth:
                yield from self.walk(f"{path}/{name}", depth - 1)

    def has(self, path: str) -> bool:
        parent, _, name = path.rpartition("/")
        return name in self.list(parent)

    def read(self, path: str) -> bytes:
        try:
            with self._open(path) as file:
                if file.seek(0, os.SEEK_END) > MAX_FILE_BYTES:
                    raise InputError(f"{self.name(path)} is over the limit of 1 GiB. Split it.")
                file.seek(0)
                return file.read()
        except OSError as error:
            raise InputError(f"Cannot read {self.name(path)}: {_cause(error)}.") from None

    def document(self, path: str) -> Any:
        """A JSON or YAML file's content, or None if there is no such file."""
        return read_document(self.read(path), self.name(path)) if self.has(path) else None

    def table(self, path: str) -> Table:
        return read_table(self.read(path), origin=self.name(path))

    def _entries(self, path: str) -> dict[str, bool]:
        with os.scandir(Path(self.root, path)) as entries:
            return {entry.name: entry.is_dir() for entry in entries}

    def _open(self, path: str) -> Any:
        return open(self.name(path), "rb", buffering=0)  # noqa: PTH123 (thousands of small files)


class Bucket(Folder):
    """`s3://bucket/prefix`, read anonymously. AWS_ENDPOINT_URL and AWS_REGION are honoured."""

    def __init__(self, root: str) -> None:
        from pyarrow import fs

        super().__init__(root)
        self._prefix = self.root.removeprefix("s3://")
        self._listed: dict[str, dict[str, bool]] = {}
        endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
        region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
        # Anonymous access needs no credentials, so the SDK must not go looking for any.
        os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
        try:
            if not region:
                bucket = self._prefix.partition("/")[0]
                region = "us-east-1" if endpoint else fs.resolve_s3_region(bucket)
            self._s3 = fs.S3FileSystem(
                anonymous=True,
                region=region,
                endpoint_override=endpoint,
                connect_timeout=10,
                request_timeout=60,
                retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=3),
            )
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach {root}: {error}.") from None

    def _entries(self, path: str) -> dict[str, bool]:
        from pyarrow import fs

        if path not in self._listed:
            selector = fs.FileSelector(f"{self._prefix}/{path}".rstrip("/"), allow_not_found=True)
            found = self._s3.get_file_info(selector)
            self._listed[path] = {info.base_name: not info.is_file for info in found}
        return self._listed[path]

    def _open(self, path: str) -> Any:
        return self._s3.open_input_file(f"{self._prefix}/{path}")


def open_folder(root: str) -> Folder:
    return Bucket(root) if root.startswith("s3://") else Folder(root)


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _cause(error: OSError) -> str:
    return error.strerror or str(error)

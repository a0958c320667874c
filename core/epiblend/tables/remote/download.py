"""Downloads with time-outs, bounded retries and a cache that the server must confirm."""

import hashlib
import json
import os
import re
import ssl
import time
import urllib.request
from datetime import datetime, timedelta
from email.message import Message
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, IncompleteRead, InvalidURL
from pathlib import Path
from typing import IO
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote, urlsplit

from epiblend.atomic import is_device, replacing
from epiblend.errors import InputError, log
from epiblend.tables import limits

SILENCE_SECONDS = 20.0
TRANSFER_SECONDS = 900.0
PAUSES = (1.0, 3.0)
"""The seconds before each retry."""
_WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)


class _Redirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *args: object) -> urllib.request.Request | None:
        request = super().redirect_request(*args)  # type: ignore[arg-type]
        return request if request and request.type in ("http", "https") else None


def download(url: str, name: str) -> Path:
    """The cached copy of `url`, brought up to date. `name` stands for it in messages."""
    url = _with_all_rows(url)
    try:
        copy = _cache_path(url)
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"The download cache cannot be used ({error}). Set EPIBLEND_CACHE to a writable folder."
        ) from None
    except ValueError:
        raise InputError(f"{name} is not a valid URL. Check it.") from None
    for pause in (*PAUSES, None):
        try:
            _refresh(url, copy, name)
            return copy
        except (InvalidURL, ValueError):
            raise InputError(f"{name} is not a valid URL. Check it.") from None
        except (OSError, HTTPException) as error:
            cause, passing = _diagnosis(error)
        if pause is None or not passing:
            break
        log.warning(f"{name}: {cause}. Trying again in {pause:g} s.")
        time.sleep(pause)
    remedy = "Check the address and the connection."
    if copy.exists():
        day = datetime.fromtimestamp(copy.stat().st_mtime).date()
        remedy += f" To use the copy downloaded on {day}, give its path: {copy}"
    raise InputError(f"{name} cannot be fetched: {cause}. {remedy}")


def _with_all_rows(url: str) -> str:
    """Socrata, which serves data.cdc.gov, gives only 1,000 rows unless it is asked for more."""
    address, _, query = url.partition("#")[0].partition("?")
    is_socrata = re.search(r"/resource/[a-z0-9]{4}-[a-z0-9]{4}\.[ct]sv$", address)
    if not is_socrata or re.search(r"\$(limit|query)=", unquote(query)):
        return url
    return f"{address}?{query}{query and '&'}$limit={limits.ROWS + 1}"


def _cache_path(url: str) -> Path:
    """A folder per URL, in which the file keeps its name: some readers need it."""
    root = os.environ.get("EPIBLEND_CACHE") or Path(
        os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "epiblend"
    )
    last = unquote(urlsplit(url).path).rpartition("/")[2]
    folder = Path(root, "downloads", hashlib.sha256(url.encode()).hexdigest()[:32])
    folder.mkdir(parents=True, exist_ok=True)
    name = re.sub(r"[^\w.-]", "_", last, flags=re.ASCII)[-100:].strip(".") or "download"
    return folder / (f"_{name}" if is_device(name) else name)


def _diagnosis(error: Exception) -> tuple[str, bool]:
    """The cause in words, and whether it may pass."""
    if isinstance(error, HTTPError):
        error.close()
        reason = str(error.reason).partition("\n")[0]
        return f"the server answers {error.code} {reason}", error.code in _WORTH_RETRYING
    cause = error.reason if isinstance(error, URLError) else error
    if isinstance(cause, IncompleteRead):
        return "the transfer broke off", True
    if isinstance(cause, TimeoutError):
        return "the server timed out", True
    return str(cause), not isinstance(cause, ssl.SSLCertVerificationError | PermissionError | str)


def _refresh(url: str, copy: Path, name: str) -> None:
    record = copy.with_name(".validators.json")
    conditions = _conditions(record, copy)
    headers = {"User-Agent": "epiblend", "Cache-Control": "no-cache", **conditions}
    request = urllib.request.Request(quote(url, safe="%/:=&?~#+!$,;'@()*[]"), headers=headers)
    try:
        response = urllib.request.build_opener(_Redirects).open(request, timeout=SILENCE_SECONDS)
    except HTTPError as error:
        if error.code != HTTPStatus.NOT_MODIFIED or not conditions:
            raise
        error.close()
        return
    with response, replacing(copy) as partial, partial.open("wb") as file:
        partial.chmod(0o600)  # the address may have held a token
        digest = _transfer(response, file, name)
    with replacing(record) as partial:
        about = {"sha256": digest, "conditions": _validators(response.headers)}
        partial.write_bytes(json.dumps(about).encode())


def _transfer(response: HTTPResponse, file: IO[bytes], name: str) -> str:
    promised = response.length or 0
    limits.check(promised, limits.FILE_BYTES, "bytes", name)
    deadline = time.monotonic() + TRANSFER_SECONDS
    digest = hashlib.sha256()
    while chunk := response.read1(1 << 20):
        limits.check(file.tell() + len(chunk), limits.FILE_BYTES, "bytes", name)
        if time.monotonic() > deadline:
            raise TimeoutError
        file.write(chunk)
        digest.update(chunk)
    if file.tell() < promised:
        raise IncompleteRead(b"")
    return digest.hexdigest()


def _validators(headers: Message) -> dict[str, str]:
    if tag := headers["ETag"]:
        return {"If-None-Match": tag}
    # Dates count whole seconds, so a file just written could change again unnoticed.
    try:
        changed, sent = (parsedate_to_datetime(headers[key]) for key in ("Last-Modified", "Date"))
        settled = sent - changed >= timedelta(minutes=1)
    except (TypeError, ValueError):
        return {}
    return {"If-Modified-Since": headers["Last-Modified"]} if settled else {}


def _conditions(record: Path, copy: Path) -> dict[str, str]:
    """The headers that ask whether the copy is current; none unless it is as it was downloaded."""
    try:
        about = json.loads(record.read_bytes())
        with copy.open("rb") as file:
            intact = hashlib.file_digest(file, "sha256").hexdigest() == about["sha256"]
        return dict(about["conditions"]) if intact else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}

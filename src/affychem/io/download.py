"""Downloads that arrive whole or not at all."""

import hashlib
import re
import sys
import time
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..errors import DownloadError, FileError
from .atomic import atomic_path

_TIMEOUT_SECONDS = 30
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 0.5, 60
_PIECE_BYTES = 2**16
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


def download(url: str, target: Path, *, checksum: str | None = None) -> Path:
    """Fetch ``url`` to ``target``, unless a file that fits the checksum is there already.

    ``checksum`` names its algorithm, as in ``"sha256:..."`` or ``"md5:..."``.
    """
    if target.is_file() and _fits(target, checksum):
        return target
    try:
        with atomic_path(target) as scratch:
            _Transfer(url, scratch, target.name, progress=sys.stderr.isatty()).run(retries=0)
            if not _fits(scratch, checksum):
                raise DownloadError(f"Could not download {url}: it does not fit its checksum.")
    except FileError as error:
        raise DownloadError(f"Could not download {url}. {error}") from error
    return target


def download_resuming(url: str, target: Path, *, retries: int, progress: bool) -> Path:
    """Fetch ``url`` to ``target`` unless it is there, and go on where an earlier try stopped.

    Until it is whole, the file is ``TARGET.part``. Only tries that gain nothing count as retries.
    """
    if not target.is_file():
        part, stamp = (target.with_name(f"{target.name}.{end}") for end in ("part", "stamp"))
        _Transfer(url, part, target.name, progress=progress, stamp=stamp).run(retries)
        part.replace(target)
        stamp.unlink(missing_ok=True)
    return target


def http_status(error: DownloadError) -> int | None:
    """Return the status with which the server refused, or None if it gave none."""
    return _status(error.__cause__)


class _Transfer:
    """Brings a file up to its full length. ``stamp`` keeps which version of it was begun."""

    def __init__(
        self, url: str, file: Path, label: str, *, progress: bool, stamp: Path | None = None
    ) -> None:
        self.url, self.file, self.label, self.stamp = url, file, label, stamp
        self.progress = progress

    def run(self, retries: int) -> None:
        import urllib3  # Like requests, slow to import, and most runs download nothing.

        failures, longest = 0, self._size()
        while True:
            try:
                return self._request()
            except (OSError, urllib3.exceptions.HTTPError) as error:
                reason, may_pass = _diagnose(error)
                if retries and self._size() > longest:
                    failures, longest = 0, self._size()
                if failures >= retries or not may_pass:
                    raise DownloadError(f"Could not download {self.url}: {reason}.") from error
            time.sleep(min(_FIRST_WAIT_SECONDS * 2**failures, _LONGEST_WAIT_SECONDS))
            failures += 1

    def _size(self) -> int:
        return self.file.stat().st_size if self.file.exists() else 0

    def _request(self) -> None:
        import requests

        start, headers = self._size(), {"Accept-Encoding": "identity"}
        if start:
            headers["Range"] = f"bytes={start}-"
            if self.stamp and self.stamp.exists() and (version := self.stamp.read_text()):
                headers["If-Range"] = version
        with requests.get(
            self.url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS
        ) as reply:
            goes_on = re.match(rf"bytes {start}-", reply.headers.get("Content-Range", ""))
            if start and reply.status_code in (206, 416) and not goes_on:
                self.file.unlink()
                return self._request()
            reply.raise_for_status()
            return self._receive(reply, start if reply.status_code == 206 else 0)

    def _receive(self, reply: Any, start: int) -> None:
        self.file.parent.mkdir(parents=True, exist_ok=True)
        length = reply.headers.get("Content-Length", "")
        total = start + int(length) if length.isdecimal() else None
        # Leaving out `disable` lets users set TQDM_DISABLE.
        shown: dict[str, Any] = {"delay": 1, "leave": False} if self.progress else {"disable": True}
        with (
            self.file.open("ab" if start else "wb") as file,
            tqdm(
                desc=self.label, total=total, initial=start, unit="B", unit_scale=True, **shown
            ) as bar,
        ):
            if self.stamp and not start:
                tag = reply.headers.get("ETag", "W/")  # A weak tag cannot be resumed by.
                date = reply.headers.get("Last-Modified", "")
                self.stamp.write_text(date if tag.startswith("W/") else tag)
            # Some servers call a .gz file's own compression an encoding, which must then stay.
            for piece in reply.raw.stream(_PIECE_BYTES, decode_content=False):
                bar.update(file.write(piece))


def _fits(file: Path, checksum: str | None) -> bool:
    if checksum is None:
        return True
    algorithm, _, expected = checksum.rpartition(":")
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, algorithm or "sha256").hexdigest() == expected.lower()


def _status(error: BaseException | None) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)


def _diagnose(error: Any) -> tuple[str, bool]:
    """Say why a transfer failed, and whether another try may succeed."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and (status := _status(error)):
        reason = getattr(error.response, "reason", "")
        return f"the server answered {status} {reason}", status in _PASSING_STATUSES
    if isinstance(error, exceptions.SSLError):
        return f"no secure connection could be made ({error})", False
    if isinstance(error, exceptions.ConnectionError | exceptions.Timeout):
        return "the server cannot be reached", True
    if isinstance(error, OSError):  # A full disk, or something that is no address.
        return error.strerror or str(error), False
    return "the transfer broke off", True

"""Downloads that arrive whole or not at all."""

import logging
import sys
from pathlib import Path

from ..errors import DownloadError

_TIMEOUT_SECONDS = 30


def download(url: str, target: Path, *, checksum: str | None = None) -> Path:
    """Fetch ``url`` to ``target``, unless a file that fits the checksum is there already.

    ``checksum`` is as pooch takes it, such as ``"sha256:..."`` or ``"md5:..."``.
    """
    import pooch  # Slow to import, and most runs download nothing.

    downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=_TIMEOUT_SECONDS)
    log = pooch.get_logger()
    level = log.level
    log.setLevel(logging.WARNING)  # Its notes are advice to programmers.
    try:
        pooch.retrieve(url, checksum, fname=target.name, path=target.parent, downloader=downloader)
    except OSError as error:  # The errors of requests derive from it.
        raise DownloadError(f"Could not download {url}: {_reason(error)}.") from error
    except ValueError as error:
        raise DownloadError(f"Could not download {url}: it does not fit its checksum.") from error
    finally:
        log.setLevel(level)
    return target


def http_status(error: DownloadError) -> int | None:
    """Return the status with which the server refused, or None if it gave none."""
    return getattr(getattr(error.__cause__, "response", None), "status_code", None)


def _reason(error: OSError) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the transfer broke off"
    if isinstance(error, exceptions.ConnectionError | exceptions.Timeout):
        return "the server cannot be reached"
    return str(error)

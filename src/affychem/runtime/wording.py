"""Parts of messages: counts, short lists of names, and common advice."""

import re
from collections.abc import Iterable

COPY_AGAIN = "Download or copy it again."


def some(names: Iterable[object], limit: int = 6) -> str:
    """Join the first few names, and count the rest."""
    texts = list(map(str, names))
    rest = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


def counted(count: int, noun: str) -> str:
    """Return "1 file" or "2 files"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def storable(path: str) -> str:
    """Read as Latin-1 the bytes of a path that are not UTF-8, as no format can store them."""
    return re.sub(r"[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), path)

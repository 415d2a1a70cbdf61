"""Parts of messages: counts, short lists of names, and common advice."""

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

"""``affychem info``."""

import sys
from pathlib import Path

import click

from . import _options


@click.command()
@click.argument(
    "files",
    nargs=-1,
    required=True,
    metavar="FILE...",
    type=click.Path(path_type=Path, readable=False),
)
@_options.jobs
def info(files: tuple[Path, ...], jobs: int | None) -> None:
    """Print each file's format, chip type and size.

    FILE may be a CEL file, a folder or archive of them, a layout, a spike table or an .h5ad
    result. CEL files are read to the end, so this also checks a download: the exit status is 1
    if any file cannot be read.
    """
    from ..errors import FileError
    from ..io.describe import describe, entries
    from ..runtime.parallel import map_in_threads

    found = [entry for path in files for entry in entries(path)]
    results = list(map_in_threads(describe, found, n_jobs=jobs, progress="Reading", unit="file"))
    errors = [result for result in results if isinstance(result, FileError)]
    rows = [
        [_printable(cell) or "-" for cell in result]
        for result in results
        if not isinstance(result, FileError)
    ]
    if rows:
        rows.insert(0, ["File", "Format", "Chip type", "Size", "Details"])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    for error in errors:
        click.echo(f"Error: {_printable(str(error))}", err=True)
    if errors:
        raise click.exceptions.Exit(1)


def _printable(text: str) -> str:
    """Keep control characters, and letters that it cannot encode, away from the terminal."""
    from ..runtime.wording import storable

    shown = "".join(letter if letter.isprintable() else "?" for letter in storable(text))
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "replace").decode(encoding)

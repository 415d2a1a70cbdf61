"""Where things lie in a store, who may write to it, and whether it is finished.

A store is a Zarr group (format 2) with one more folder, for the record of the work. Its
``.zgroup`` is removed before anything else changes and written last, so no reader of Zarr opens a
store that is not finished. docs/guides/large-studies.md describes every file.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from isal.isal_zlib import crc32

from ..errors import AffychemError, FileError
from ..io.chip_names import design_stem
from ..slots import Layer, StoreFormat
from ._files import Journal, chunk_path, decode, replace_file

RAW = ("X", f"layers/{Layer.MM}")
ROWS_IN_A_BLOCK = 16
SEAL, METADATA = ".zgroup", ".zmetadata"
_WORK, _MANIFEST, _LOCK = "affychem", "store.json", "lock"
# What a store of an earlier format was made with, where it does not say.
_IMPLIED = {"method": "hook"}
_SETTINGS = {
    "layout": "layout (other probe pairs or sequences)",
    "chip_type": "chip type",
    "chip_shape": "chip size",
    "K": "K",
    "p": "p",
    "pool": "choice of pooling",
    "method": "method",
}


@dataclass(frozen=True)
class Store:
    """A store's folder. Workers get one too, and only read from it."""

    path: Path

    @property
    def work(self) -> Path:
        """The folder that holds what is not part of the AnnData."""
        return self.path / _WORK

    @property
    def arrays(self) -> Journal:
        """The arrays whose intensities are stored, in the order of the rows."""
        return Journal(self.work / "arrays.jsonl")

    @property
    def blocks(self) -> Journal:
        """The blocks of rows whose estimates are stored."""
        return Journal(self.work / "blocks.jsonl")

    @property
    def reference(self) -> Path:
        """The file that keeps a reference that was given, for later runs."""
        return self.work / "reference.h5ad"

    @property
    def is_finished(self) -> bool:
        """Whether the AnnData is whole, and describes every array in the store."""
        return (self.path / SEAL).exists()

    def mark_unfinished(self) -> None:
        """Make the store unfinished, before a change."""
        for name in (SEAL, METADATA):
            (self.path / name).unlink(missing_ok=True)

    def manifest(self) -> dict[str, Any] | None:
        """Return the store's settings and skipped files, or None if there is no store."""
        file = self.work / _MANIFEST
        if not file.is_file():
            return None
        try:
            manifest = json.loads(file.read_bytes())
            version = int(manifest[StoreFormat.KEY])
            settings = manifest["settings"] = _IMPLIED | manifest["settings"]
            settings["chip_type"] = design_stem(settings["chip_type"])
        except (KeyError, TypeError, ValueError) as error:
            cause = "is damaged. Restore the store from a copy, or make a new one."
            raise FileError(file, cause) from error
        if version > StoreFormat.VERSION:
            raise FileError(
                self.path,
                f"this store is in format {version}, and this release reads up to format "
                f"{StoreFormat.VERSION}. Upgrade affychem.",
            )
        return manifest

    def write_manifest(self, settings: dict[str, Any], skipped: list[dict[str, Any]]) -> None:
        """Record the settings, and the files that could not be read."""
        manifest = {StoreFormat.KEY: StoreFormat.VERSION, "settings": settings, "skipped": skipped}
        replace_file(self.work / _MANIFEST, json.dumps(manifest, indent=2).encode())

    def check_settings(self, made_with: dict[str, Any], settings: dict[str, Any]) -> None:
        """Refuse to mix arrays or estimates that do not belong together."""
        differences = [
            label if key == "layout" else f"{label} ({made_with[key]!r}, not {settings[key]!r})"
            for key, label in _SETTINGS.items()
            if made_with[key] != settings[key]
        ]
        if differences:
            raise FileError(
                self.path,
                f"this store was made with another {' and another '.join(differences)}. Give the "
                f"settings that it was made with, which include the layout "
                f"{made_with['layout_source']}, or name a new store.",
            )

    def check_place(self) -> None:
        """Refuse a place that holds anything but a store, or what a kill left of a new one."""
        if self.manifest() is not None or not self.path.exists():
            return
        ours = {self.work, self.work / _LOCK, self.work / f"{_MANIFEST}.partial"}
        if not self.path.is_dir() or any(found not in ours for found in self.path.rglob("*")):
            cause = "exists, and is not an affychem store. Name a new or empty folder."
            raise FileError(self.path, cause)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer. The system frees the lock of a process that dies."""
        try:
            self.check_place()
            self.work.mkdir(parents=True, exist_ok=True)
            with FileLock(self.work / _LOCK, timeout=0):
                yield
        except AffychemError:
            raise
        except Timeout:
            cause = "another run is writing to this store. Wait until it ends, or stop it."
            raise FileError(self.path, cause) from None
        except OSError as error:
            raise FileError(
                self.path,
                f"cannot be written ({error.strerror or error}). Mend that and run the same "
                "command again: it goes on where it stopped.",
            ) from error

    def intensities(self, row: int, expected: int, *, has_mm: bool) -> tuple[np.ndarray, ...]:
        """Read one array's PM and any MM, and make sure that they are what was written."""
        files = [chunk_path(self.path / matrix, row) for matrix in RAW[: 1 + has_mm]]
        try:
            found = tuple(np.frombuffer(decode(file), "<f4") for file in files)
            if checksum(found) == expected:
                return found
        except (OSError, RuntimeError, ValueError):
            pass
        cause = f"this file{f' or {files[-1]}' * has_mm} is missing or damaged."
        raise FileError(files[0], f"{cause} Restore the store from a copy, or make a new one.")


def checksum(intensities: Sequence[np.ndarray]) -> int:
    """Return the CRC-32 of an array's PM and then any MM."""
    return reduce(lambda total, values: crc32(values.data, total), intensities, 0)

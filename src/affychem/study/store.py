"""Where things lie in a store, who may write to it, and whether it is finished.

A store is a Zarr group (format 2) with one more folder, for the record of the work. Its
``.zgroup`` is removed before anything else changes and written last, so no reader of Zarr opens a
store that is not finished. docs/reference/store.md describes every file.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import AffychemError, FileError
from ..slots import Layer
from ._files import Journal, damaged, partial_path

RAW = ("X", f"layers/{Layer.MM}")
ROWS_IN_A_BLOCK = 16
SEAL, METADATA = ".zgroup", ".zmetadata"


@dataclass(frozen=True)
class Store:
    """A store's folder. Workers get one too, and only read from it."""

    path: Path

    @property
    def work(self) -> Path:
        """The folder that holds what is not part of the AnnData."""
        return self.path / "affychem"

    @property
    def manifest(self) -> Path:
        """The file of the store's version and settings."""
        return self.work / "store.json"

    @property
    def checksums(self) -> Path:
        """The file of the checksums of all others, as they were when the store was finished."""
        return self.work / "checksums.json"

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
    def samples(self) -> Path:
        """The file that keeps the sample sheets so far, for later runs."""
        return self.work / "samples.h5ad"

    @property
    def is_finished(self) -> bool:
        """Whether the AnnData is whole, and describes every array in the store."""
        return (self.path / SEAL).exists()

    def n_finished_rows(self) -> int:
        """Return how many rows the AnnData had when it was last finished, as far as it tells."""
        try:
            return int(json.loads((self.path / RAW[0] / ".zarray").read_bytes())["shape"][0])
        except (OSError, LookupError, TypeError, ValueError):
            return 0

    def mark_unfinished(self) -> None:
        """Make the store unfinished, before a change."""
        for name in (SEAL, METADATA):
            (self.path / name).unlink(missing_ok=True)

    def exists(self) -> bool:
        """Say whether there is a store, and refuse one that has lost its manifest."""
        if self.arrays.path.is_file() and not self.manifest.is_file():
            raise damaged(self.manifest)
        return self.manifest.is_file()

    def check_place(self) -> None:
        """Refuse a place that holds anything but a store, or what a kill left of a new one."""
        if self.exists() or not self.path.exists():
            return
        ours = {self.work, self._lock, partial_path(self.manifest)}
        if not self.path.is_dir() or any(found not in ours for found in self.path.rglob("*")):
            cause = "exists, and is not an affychem store. Name a new or empty folder."
            raise FileError(self.path, cause)

    @property
    def _lock(self) -> Path:
        return self.work / "lock"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer. The system frees the lock of a process that dies."""
        try:
            self.check_place()
            self.work.mkdir(parents=True, exist_ok=True)
            with FileLock(self._lock, timeout=0):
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

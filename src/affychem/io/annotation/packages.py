"""Bioconductor's ``.db`` packages, read without R.

A chip's package links probesets to genes, and the organism's package names the genes.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from ...errors import FileError, warn
from ...runtime.wording import COPY_AGAIN
from ..archive_files import copy_out
from ..cel.archives import archive_members, is_archive
from ..cel.discovery import first_bytes
from ..cel.source import CelSource, reporting_failures
from ..layouts.r_libraries import installed_package
from .genes import Gene, gene_table

_SQLITE_MAGIC = b"SQLite format 3\0"
# The organism packages that are not called after the initials of the species and Entrez Gene.
_ORGANISM_PACKAGES = {
    "Arabidopsis thaliana": "org.At.tair.db",
    "Escherichia coli": "org.EcK12.eg.db",
    "Macaca mulatta": "org.Mmu.eg.db",
    "Plasmodium falciparum": "org.Pf.plasmo.db",
    "Saccharomyces cerevisiae": "org.Sc.sgd.db",
}
# For each package: its genes' key, symbol, name and Entrez ID.
_GENE_QUERIES = (
    "SELECT gene_id, symbol, gene_name, gene_id FROM genes JOIN gene_info USING (_id)",
    "SELECT systematic_name, gene_name, NULL, NULL FROM sgd",
)
_TAIR_QUERY = (
    "SELECT genes.gene_id, symbol, gene_name, entrez_genes.gene_id FROM genes "
    "LEFT JOIN gene_info USING (_id) LEFT JOIN entrez_genes USING (_id)"
)
_PROBE_QUERIES = (
    "SELECT probe_id, gene_id FROM probes",
    "SELECT probe_id, systematic_name FROM probes",
)


def is_package(path: Path) -> bool:
    """Say whether a path is a folder, a database, or an archive as R's packages come in."""
    if path.is_dir() or _is_database(path):
        return True
    start = first_bytes(CelSource(path))
    if start.startswith(b"PK"):  # So does a workbook.
        return any(member.file_name.endswith(".sqlite") for member in archive_members(path))
    return is_archive(start)


def locate(source: Path) -> Path:
    """Return the path itself, or the folder of the installed R package of that name."""
    if source.exists() or not source.name.endswith(".db"):
        return source
    return installed_package(str(source)) or source


def genes_of_package(path: Path, organism: Path | None) -> pd.DataFrame:
    """Read a chip's package. An organism's package gives the probesets of Brainarray's layouts."""
    with _database(path) as database:
        links, facts = _first_answer(database, _PROBE_QUERIES), _facts(database)
        if links is None:
            genes = _named_genes(database, path)
            return gene_table((f"{key}_at", gene) for key, gene in genes)
    by_key: dict[str, list[Gene]] = {}
    for key, gene in _organism_genes(path, facts.get("ORGANISM", ""), organism):
        by_key.setdefault(key, []).append(gene)
    return gene_table(
        (probeset, gene)
        for probeset, key in links
        for gene in by_key.get(key) or [Gene(entrez_id=key if key.isdecimal() else "")]
    )


def _organism_genes(chip: Path, species: str, given: Path | None) -> list[tuple[str, Gene]]:
    name = _organism_package(species)
    path = given or (name and (_beside(chip, name) or installed_package(name)))
    if not path:
        warn(
            f"{chip} holds no symbols or gene names, so these stay empty and only Entrez IDs are "
            f"filled in. They are in the Bioconductor package {name or 'of the organism'}: install "
            "it in R, or put its .tar.gz beside this file."
        )
        return []
    with _database(path) as database:
        found = _facts(database).get("ORGANISM", "")
        if species and found and found.split()[0] != species.split()[0]:
            raise FileError(path, f"names the genes of {found}, but {chip.name} needs {name}.")
        return _named_genes(database, path)


def _organism_package(species: str) -> str:
    words = re.findall(r"[A-Za-z]+", species)[:2]
    if len(words) < 2:
        return ""
    return _ORGANISM_PACKAGES.get(" ".join(words), f"org.{words[0][0]}{words[1][0]}.eg.db")


def _beside(chip: Path, name: str) -> Path | None:
    folder = chip.absolute().parent
    candidates = [*folder.glob(f"{name}*"), *folder.glob(f"{name.removesuffix('.db')}.sqlite")]

    def version(path: Path) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", path.name)]

    return max(filter(is_package, candidates), key=version, default=None)


def _named_genes(database: sqlite3.Connection, path: Path) -> list[tuple[str, Gene]]:
    is_tair = _facts(database).get("ORGANISM", "").startswith("Arabidopsis")
    rows = _first_answer(database, (_TAIR_QUERY,) if is_tair else _GENE_QUERIES)
    if rows is None:
        raise FileError(path, "the package names no genes. Give one whose name ends in .db.")
    return [(key, Gene(*fields)) for key, *fields in rows]


def _facts(database: sqlite3.Connection) -> dict[str, str]:
    rows = _first_answer(database, ("SELECT name, value FROM metadata",)) or []
    return {row[0]: row[1] for row in rows}


def _first_answer(database: sqlite3.Connection, queries: tuple[str, ...]) -> list[list[str]] | None:
    """Return, as text, the rows of the first query that fits the database's tables."""
    for query in queries:
        try:
            rows = database.execute(query).fetchall()
        except sqlite3.OperationalError as error:
            if not str(error).startswith(("no such", "cannot join")):
                raise
        else:
            return [["" if cell is None else str(cell) for cell in row] for row in rows]
    return None


@contextmanager
def _database(package: Path) -> Iterator[sqlite3.Connection]:
    with ExitStack() as stack:
        try:
            if package.is_dir():
                file = next(package.glob("**/extdata/*.sqlite"), None)
            elif _is_database(package):
                file = package
            else:
                file = _unpack(package, Path(stack.enter_context(TemporaryDirectory())))
            if file is None:
                cause = "holds no annotation database. Give a table, or a .db package."
                raise FileError(package, cause)
            address = f"{file.absolute().as_uri()}?mode=ro&immutable=1"
            yield stack.enter_context(closing(sqlite3.connect(address, uri=True)))
        except sqlite3.Error as error:
            cause = f"not a whole annotation package ({error}). {COPY_AGAIN}"
            raise FileError(package, cause) from error


def _is_database(path: Path) -> bool:
    with reporting_failures(str(path)), path.open("rb") as file:
        return file.read(len(_SQLITE_MAGIC)) == _SQLITE_MAGIC


def _unpack(package: Path, folder: Path) -> Path | None:
    """Copy the database out of an archive, under a name of our own."""
    for member in archive_members(package):
        if member.file_name.endswith(".sqlite") and not member.file_name.startswith("."):
            return copy_out(member, folder / "package.sqlite")
    return None

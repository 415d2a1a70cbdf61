"""The rules of docs/reference/architecture.md that no linter checks."""

import ast
import re
from pathlib import Path

import pytest

import affychem as ac
from affychem.container.registry import SLOTS

SOURCE = Path(__file__).parents[1] / "src"
MODULES = sorted([*SOURCE.rglob("*.py"), *SOURCE.rglob("*.pyi")])


def imported(text, package):
    """Yield the parts of every name that a module of a package imports."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = (*base, *filter(None, (node.module or "").split(".")))
            yield from ((*module, alias.name) for alias in node.names)


def trespasses(text, package):
    """Return the private names that are imported from outside the package that holds them."""
    return [
        ".".join(parts)
        for parts in imported(text, package)
        for depth, part in enumerate(parts)
        if parts[0] == "affychem" and re.match("_[^_]", part)
        if parts[:depth] != package[:depth] or depth == 1 < len(package)
    ]


@pytest.mark.parametrize(
    ("line", "found"),
    [
        ("from ..get._fits import curves", ["affychem.get._fits.curves"]),
        ("from ..get import _fits", ["affychem.get._fits"]),
        ("import affychem.io._h5ad", ["affychem.io._h5ad"]),
        ("from .._helpers import one", ["affychem._helpers.one"]),
        ("from ._predict import predict", []),
        ("from ..version import __version__", []),
    ],
)
def test_a_private_import_is_noticed(line, found):
    assert trespasses(line, ("affychem", "tl")) == found


def test_no_package_imports_the_private_modules_of_another():
    found = {
        str(path): names
        for path in MODULES
        if (names := trespasses(path.read_text("utf-8"), path.relative_to(SOURCE).parts[:-1]))
    }
    assert found == {}


def test_kernels_live_in_modules_named_so():
    compiled = [path for path in MODULES if "\n@kernel" in path.read_text("utf-8")]
    assert compiled
    assert [path for path in compiled if not path.stem.endswith("_kernels")] == []


def written_slots(adata):
    places = {"obs": adata.obs, "var": adata.var, "uns": adata.uns["affychem"]}
    places |= {"obsm": adata.obsm, "layers": adata.layers, "varm": adata.varm}
    return {(place, key) for place, keys in places.items() for key in keys if key}


@pytest.mark.filterwarnings("ignore::affychem.AffychemWarning")
def test_every_slot_that_calibration_writes_is_in_the_registry(tmp_path):
    ac.datasets.write_simulated_arrays(ac.datasets.simulate_arrays(2, 1000), tmp_path)
    adata = ac.read_cel(tmp_path, tmp_path / "probes.tsv")
    ac.tl.calibrate(adata)
    assert written_slots(adata) - {(slot.place, slot.key) for slot in SLOTS} == set()

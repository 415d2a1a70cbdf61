"""Our part of ``uns``: facts about the data, and the steps that have run."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

from anndata import AnnData

from ..errors import InputError
from ..runtime.wording import storable
from ..slots import FORMAT_VERSION, Uns


def metadata(adata: AnnData) -> dict[str, Any]:
    """Return our part of ``uns`` for writing, and start it if there is none."""
    if Uns.ROOT not in adata.uns:
        adata.uns[Uns.ROOT] = {Uns.FORMAT_VERSION: FORMAT_VERSION}
    return adata.uns[Uns.ROOT]


def fact(adata: AnnData, key: str, default: Any = None) -> Any:
    """Read one entry of our part of ``uns`` without changing the AnnData."""
    return adata.uns.get(Uns.ROOT, {}).get(key, default)


def is_simulated(adata: AnnData) -> bool:
    """Say whether the data came from a simulator, which every plot and report must show."""
    return bool(fact(adata, Uns.SIMULATED, False))


def record_step(adata: AnnData, step: str, parameters: Mapping[str, Any]) -> None:
    """Note a step's parameters in ``uns``, in types that h5ad and Zarr both keep.

    A parameter that is None is left out.
    """
    stored = {key: _storable(value) for key, value in parameters.items() if value is not None}
    metadata(adata).setdefault(Uns.PARAMETERS, {})[step] = stored


def step_parameters(adata: AnnData, step: str) -> dict[str, Any] | None:
    """Return what `record_step` noted, or None if the step has not run."""
    return fact(adata, Uns.PARAMETERS, {}).get(step)


def _storable(value: Any) -> Any:
    if isinstance(value, str | PathLike):
        return storable(fspath(value))
    return list(map(_storable, value)) if isinstance(value, tuple | list) else value


def check_format(adata: AnnData) -> None:
    """Refuse data that a later release stored in a format that this one does not know."""
    version = int(fact(adata, Uns.FORMAT_VERSION, FORMAT_VERSION))
    if version > FORMAT_VERSION:
        raise InputError(
            f"These data are in affychem format {version}, and this release reads up to format "
            f"{FORMAT_VERSION}. Upgrade affychem."
        )

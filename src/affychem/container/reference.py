"""A reference as plain values, which is how ``uns`` holds it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..estimation.arrays.reference import Reference
from ..slots import SavedReference


def reference_to_dict(reference: Reference) -> dict[str, Any]:
    """Return text, numbers and arrays only, so that no writer needs a pickle."""
    return {
        SavedReference.METHOD: reference.method,
        SavedReference.CHIP_TYPE: reference.chip_type,
        SavedReference.LAYOUT: reference.layout,
        SavedReference.SCALE: dict(reference.scale),
        SavedReference.ARRAYS: np.array(reference.arrays, dtype=object),
        SavedReference.LEARNT: dict(reference.learnt),
        SavedReference.DIGEST: reference.digest,
    }


def reference_from_dict(stored: Mapping[str, Any]) -> Reference:
    """Undo `reference_to_dict`, and refuse what has changed since."""
    damaged = "The reference is damaged: {}. Copy it again, or learn it anew."
    try:
        reference = Reference(
            method=str(stored[SavedReference.METHOD]),
            chip_type=str(stored[SavedReference.CHIP_TYPE]),
            layout=str(stored[SavedReference.LAYOUT]),
            scale={key: np.asarray(v).item() for key, v in stored[SavedReference.SCALE].items()},
            arrays=tuple(map(str, stored[SavedReference.ARRAYS])),
            learnt={key: np.asarray(v) for key, v in stored[SavedReference.LEARNT].items()},
        )
        is_whole = reference.digest == stored[SavedReference.DIGEST]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(damaged.format(f"a part is missing or malformed ({error})")) from error
    if not is_whole:
        raise InputError(damaged.format("its numbers do not match their checksum"))
    return reference

"""The name of every AnnData slot. No other module spells a key."""

from ._arrays import *  # noqa: F403
from ._base import *  # noqa: F403
from ._calibration import *  # noqa: F403
from ._cel import *  # noqa: F403
from ._fits import *  # noqa: F403
from ._r import *  # noqa: F403
from ._series import *  # noqa: F403
from ._store import *  # noqa: F403

from ._steps import background as background
from ._steps import raw_hook as raw_hook
from ._steps import sensitivity_profiles as sensitivity_profiles

"""Making and checking the AnnData. Its public modules read and write each subject's slots."""

from ._build import build as build
from ._facts import check_format as check_format
from ._facts import fact as fact
from ._facts import is_simulated as is_simulated
from ._facts import metadata as metadata
from ._facts import record_step as record_step
from ._facts import step_parameters as step_parameters
from ._kinds import check_pairs as check_pairs
from ._kinds import check_probes as check_probes
from ._kinds import has_mm as has_mm
from ._kinds import intensities as intensities
from ._kinds import is_probe_level as is_probe_level
from ._kinds import kind_of as kind_of
from ._tables import in_memory as in_memory
from ._tables import pair_table as pair_table
from ._tables import plain_strings as plain_strings
from ._tables import probeset_codes as probeset_codes
from ._writable import writable as writable

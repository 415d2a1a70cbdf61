from ._array_image import array_image as array_image
from ._fit_summaries import p_histogram as p_histogram
from ._fit_summaries import p_profile as p_profile
from ._fit_summaries import p_values as p_values
from ._hook import hook as hook
from ._isotherms import isotherms as isotherms
from ._profiles import profiles as profiles

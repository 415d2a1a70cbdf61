from ._anndata import open as open
from ._calibrate import calibrate as calibrate
from ._export import write_expression as write_expression

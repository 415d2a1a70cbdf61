from ._calibration import write_calibration_report as write_calibration_report
from ._fit import write_fit_report as write_fit_report

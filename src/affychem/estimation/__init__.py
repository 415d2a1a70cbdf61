"""Statistics on plain arrays: isotherm fits, tests, hook curves and concentrations."""

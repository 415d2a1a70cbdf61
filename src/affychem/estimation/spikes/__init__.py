"""Series of known concentrations: isotherm fits, their tests and their predictions."""

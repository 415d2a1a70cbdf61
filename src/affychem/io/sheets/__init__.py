"""Sample sheets, and the spike-in concentrations in them."""

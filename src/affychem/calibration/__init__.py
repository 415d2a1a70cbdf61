"""The one way from arrays to concentrations, for memory and for a store."""

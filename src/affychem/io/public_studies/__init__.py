"""Studies fetched from GEO and ArrayExpress."""

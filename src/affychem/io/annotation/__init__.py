"""The genes of probesets, from platform tables, Bioconductor packages and users' tables."""

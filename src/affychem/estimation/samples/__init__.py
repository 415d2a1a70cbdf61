"""Checks across the samples of a study, on arrays × probesets of log2 expression."""

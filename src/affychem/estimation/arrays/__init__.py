"""Whole arrays: hooks, sensitivity profiles, concentrations and their scores."""

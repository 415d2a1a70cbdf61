"""The hook method, for chips with MM probes."""

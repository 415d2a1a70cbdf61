"""The method for chips without MM probes."""

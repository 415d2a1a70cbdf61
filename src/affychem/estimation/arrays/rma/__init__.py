"""The robust multi-array average (RMA), for comparison with the standard."""

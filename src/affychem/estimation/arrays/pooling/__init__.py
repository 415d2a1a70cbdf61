"""What the arrays of a study teach about their probes, and each array estimated with that."""

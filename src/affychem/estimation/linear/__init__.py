"""Linear models of expression: design matrices, contrasts, fits and moderated tests."""

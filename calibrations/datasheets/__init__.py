"""Data sheets: the functions and tests of a make and model, or of a class of item."""

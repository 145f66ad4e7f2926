"""Each role's home page, and search."""

"""Each role's home page, and the one search box."""

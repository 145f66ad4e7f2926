"""The register: one row for each instrument, with the system and the position that it is in."""

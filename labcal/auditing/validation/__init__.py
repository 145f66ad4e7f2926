"""Running worked examples on the installed software, for ISO/IEC 17025, 7.11. No Django, and no data."""

"""Outside certificates, from a table with one row for each point or from a Digital Calibration Certificate."""

"""Moving in from spreadsheets."""

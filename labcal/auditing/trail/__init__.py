"""Searching the audit trail, and putting its entries into words."""

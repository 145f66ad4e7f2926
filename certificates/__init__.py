"""Approval, numbering and the signed certificate."""

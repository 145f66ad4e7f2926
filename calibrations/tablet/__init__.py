"""The tablet's page, what it syncs with, and the field sheet on paper."""

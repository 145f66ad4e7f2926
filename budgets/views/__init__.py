"""The pages: `templates` for their life cycle, `editor` for the editors and the calculator."""

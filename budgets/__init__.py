"""Uncertainty budgets: the engine (`gum`), versioned templates and their editor."""

"""The demonstration: a plant and a laboratory that do not exist, entered by the same calls as real ones."""

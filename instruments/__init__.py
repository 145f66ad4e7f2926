"""The registry: positions, instruments, systems, standards and their history."""

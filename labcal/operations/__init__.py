"""Running the application: serving, health, backup and restore."""

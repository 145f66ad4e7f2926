"""An invented power plant, built through the services."""

"""The registry's forms. They only read what was typed; the rules are in the services."""

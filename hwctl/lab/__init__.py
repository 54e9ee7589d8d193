"""The parts of a bench: its description, its model and its instruments."""

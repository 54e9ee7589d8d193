"""A simulated bench behind real wire protocols."""

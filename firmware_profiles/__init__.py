"""Diode and board profiles, and the source of the board firmware."""

"""Diode and board profiles, and the source of the board firmware."""

from firmware_profiles.board import BoardProfile, bundled_board, bundled_boards, parse_board
from firmware_profiles.diode import DiodeProfile, bundled_diode, bundled_diodes, parse_diode

__all__ = [
    "BoardProfile",
    "DiodeProfile",
    "bundled_board",
    "bundled_boards",
    "bundled_diode",
    "bundled_diodes",
    "parse_board",
    "parse_diode",
]

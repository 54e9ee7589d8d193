"""Simulated DAC boards, which speak their real protocols. They share no code with the drivers."""

from collections.abc import Callable

from firmware_profiles.board import BoardProfile
from hwctl.sim.boards.base import LineBoard
from hwctl.sim.boards.firmware import Firmware
from hwctl.sim.boards.opendacs import OpenDacs
from hwctl.sim.boards.qdac import Qdac
from hwctl.sim.boards.stahl import Stahl
from hwctl.sim.boards.text import Described
from hwctl.sim.server import Device
from solver.errors import InputError

_DEVICES: dict[str, type[LineBoard]] = {
    "hwctl": Firmware,
    "opendacs": OpenDacs,
    "qdac-ii": Qdac,
    "stahl": Stahl,
    "text": Described,
}


def board_variants(profile: BoardProfile) -> tuple[str, ...]:
    """The kinds of this board that can be simulated. The first is the default."""
    return _DEVICES[profile.protocol].variants


def simulated_board(
    profile: BoardProfile,
    on_output: Callable[[int, float], None],
    *,
    range_volts: float | None = None,
    variant: str | None = None,
) -> Device:
    """A board whose outputs start at 0 V. `on_output` gets the channel and DAC volts at every change."""
    variants = board_variants(profile)
    if variant is not None and variant not in variants:
        raise InputError(f"the {profile.name} board has no variant {variant!r}: use {', '.join(variants)}")
    return _DEVICES[profile.protocol](profile, on_output, range_volts, variant or variants[0])

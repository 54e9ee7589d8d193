"""`hwctl firmware`."""

from pathlib import Path

import click

from hwctl.cli.common import FOLDER, Call, Quantity, common_options, naming_flags


@click.command()
@click.argument("chip")
@click.option("--out", type=FOLDER, help="The sketch's folder.  [default: hwctl_CHIP]")
@click.option(
    "--range-volts",
    type=Quantity("V"),
    help="The outputs span 0 V to this. For an AD5370 or AD5372, give four times the reference.",
)
@click.option(
    "--max-dac-volts",
    type=Quantity("V", many=True),
    help="A ceiling built into the board: one for all channels, or one each from channel 0.",
)
@click.option("--overwrite", is_flag=True, help="Replace a sketch that differs.")
@common_options
def firmware(
    call: Call,
    chip: str,
    out: Path | None,
    range_volts: float | None,
    max_dac_volts: tuple[float, ...] | None,
    overwrite: bool,
) -> None:
    """Write the Arduino sketch for a DAC chip.

    CHIP is DAC81416, LTC2668, AD5370 or AD5372.
    """
    from firmware_profiles.sketch import chip_profile
    from hwctl.firmware import write_firmware

    with naming_flags():
        path = write_firmware(
            chip, out, range_volts=range_volts, max_dac_volts=max_dac_volts or (), overwrite=overwrite
        )
    profile = chip_profile(chip)
    chosen = profile.chosen_range(range_volts)
    call.say(f"Wrote {path}. Upload it, and put these in the bench file's [[board]]:")
    call.say(f'profile = "{profile.name}"\nrange_volts = {chosen:g}')
    call.say("Then run `hwctl doctor`, and check the outputs with a meter.")
    if not max_dac_volts:
        click.echo(
            f"Warning: the board can put out {chosen:g} V. --max-dac-volts builds in a ceiling.", err=True
        )
    call.result(files=[path], profile=profile.name, range_volts=chosen)

"""The `hwctl` command. Each subcommand parses, calls one library function and prints."""

import importlib

import click


@click.group()
def main() -> None:
    """Solve, bias, measure and calibrate a varactor-tuned parasitic antenna array."""


for _name in ("profile", "study", "firmware"):
    try:
        main.add_command(getattr(importlib.import_module(f"hwctl.cli.{_name}"), _name))
    except ModuleNotFoundError:
        continue

"""`python -m hwctl`, for when the scripts folder is not on the path."""

from hwctl.cli import main

main(prog_name="hwctl")

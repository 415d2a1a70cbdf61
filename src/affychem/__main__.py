"""``python -m affychem``."""

from .cli import main

main(prog_name="affychem")

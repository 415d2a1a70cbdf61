"""Write the list of slots in docs/reference/container.md from the registry."""

from itertools import groupby
from pathlib import Path

from affychem.container.registry import SLOTS

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "container.md"
MARK = "<!-- scripts/list_slots.py writes the rest. -->\n"
PLACES = {"uns": 'uns["affychem"]'}


def describe(slot):
    """Return one entry. Its type is left out if it is float, as most are."""
    shape = f"arrays × {slot.width}" if slot.width else ""
    notes = ", ".join(filter(None, [slot.type * (slot.type != "float"), shape]))
    return f"- `{slot.key}`{f' ({notes})' * bool(notes)}: {slot.meaning}."


def page():
    lines = [PAGE.read_text("utf-8").partition(MARK)[0] + MARK.rstrip()]
    for stage, of_stage in groupby(SLOTS, lambda slot: slot.stage):
        lines += ["", f"## {stage.value}"]
        for place, slots in groupby(of_stage, lambda slot: slot.place):
            lines += ["", f"In `{PLACES.get(place, place)}`:", "", *map(describe, slots)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")

import runpy
from pathlib import Path


def test_the_manual_lists_the_slots_of_the_registry():
    script = runpy.run_path(Path(__file__).parents[2] / "scripts" / "list_slots.py")
    assert script["PAGE"].read_text("utf-8") == script["page"](), "Run scripts/list_slots.py"

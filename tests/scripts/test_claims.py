import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]


def answers(page):
    """Return each claim with whether it holds. The figures' last digits may vary by platform."""
    rows = [line.split(" | ") for line in page.read_text("utf-8").splitlines() if line[:2] == "| "]
    return [(cells[0], cells[-1]) for cells in rows]


def test_the_manuals_page_is_what_the_command_finds(data, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.setattr("sys.argv", ["claims.py", str(tmp_path / "claims.md")])
    runpy.run_path(str(ROOT / "scripts" / "claims.py"), run_name="__main__")
    assert answers(tmp_path / "claims.md") == answers(ROOT / "docs" / "evidence" / "claims.md")

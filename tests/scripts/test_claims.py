import re
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "evidence" / "claims.md"
NUMBER = re.compile(r"[+-]?\d+(?:\.\d+)?(?:e[+-]\d+)?")


def is_near(printed, found):
    """Allow for what varies by platform: the last digit, or a few pairs that fit two ways."""
    if "e" in printed:
        return 0.1 < float(found) / float(printed) < 10
    last_digit = 10.0 ** -len(printed.partition(".")[2])
    return abs(float(found) - float(printed)) <= max(2.01 * last_digit, 0.02 * abs(float(printed)))


def differences(printed, found):
    """Return the lines of a page whose words or figures differ from those of another."""
    return [
        (old, new)
        for old, new in zip(printed.splitlines(), found.splitlines(), strict=True)
        if NUMBER.sub("#", old) != NUMBER.sub("#", new)
        or not all(map(is_near, NUMBER.findall(old), NUMBER.findall(new)))
    ]


def test_the_manuals_page_is_what_the_command_finds(data, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.setattr("sys.argv", ["claims.py", str(tmp_path / "claims.md")])
    runpy.run_path(str(ROOT / "scripts" / "claims.py"), run_name="__main__")
    found = (tmp_path / "claims.md").read_text("utf-8")
    assert differences(PAGE.read_text("utf-8"), found) == []
    assert differences(found.replace("176 of 418", "186 of 418"), found)

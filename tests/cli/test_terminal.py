"""What every command does with messages, encodings and Ctrl-C."""

import click
import pytest
from click.testing import CliRunner

import affychem as ac
from affychem.cli import main
from affychem.errors import FileError, InputError, warn


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Run ``calibrate`` with a stand-in for reading the arrays."""

    def invoke(read, *arguments, charset="utf-8"):
        monkeypatch.setattr(ac, "read_cel", lambda *_, **__: read())
        words = ["calibrate", "cel", *arguments, "-o", str(tmp_path / "out")]
        return CliRunner(charset).invoke(main, words, catch_exceptions=False)

    return invoke


def test_arguments_become_flags_and_the_users_text_stays(run):
    def read():
        warn("Leave out `K`, `use_mm` or `n_jobs`. The arrays' `samples` lack 'a `p`' and `other`.")
        raise FileError("my `store` 2.CEL", "see `layout`.CEL, or give `layout` and `skip_bad`.")

    assert run(read).stderr.splitlines() == [
        "Note: Leave out -K, --no-mm or --jobs. The arrays' --samples lack 'a `p`' and `other`.",
        "Error: my `store` 2.CEL: see `layout`.CEL, or give --layout and --skip-bad.",
    ]


def test_what_a_terminal_cannot_show_is_spelt_out(run):
    def read():
        click.echo("é: Δ ≥ log₂ 肝 \udcff")
        raise InputError("3′")

    result = run(read, charset="cp1252")
    assert result.stdout == "é: Delta >= log2 \\u809d \\udcff\n"
    assert result.stderr == "Error: 3'\n"


@pytest.mark.parametrize("command", ["", *main.list_commands(None)])
def test_help_prints_in_a_narrow_encoding(command):
    result = CliRunner("cp437").invoke(main, [*command.split(), "--help"], catch_exceptions=False)
    assert result.stdout.startswith("Usage:")
    assert "\\u" not in result.stdout


@pytest.mark.parametrize("is_wrapped", [False, True])
def test_ctrl_c_ends_in_one_line(run, tmp_path, is_wrapped):
    def read():
        if is_wrapped:  # As when it comes while a compiled module is imported.
            raise ImportError("initialization failed") from KeyboardInterrupt()
        raise KeyboardInterrupt

    result = run(read)
    assert (result.exit_code, result.stderr.strip()) == (130, "Aborted!")
    assert not list(tmp_path.iterdir())

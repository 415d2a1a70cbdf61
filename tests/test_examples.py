"""The examples in the docstrings, each in an empty folder."""

import doctest
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import affychem

SOURCE = Path(affychem.__file__).parent


def modules_with_examples():
    for file in sorted(SOURCE.rglob("*.py")):
        if ">>> " in file.read_text(encoding="utf-8"):
            parts = file.relative_to(SOURCE.parent).with_suffix("").parts
            name = ".".join(parts).removesuffix(".__init__")
            yield pytest.param(name, marks=[pytest.mark.r] if parts[1] == "r" else [])


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    examples = [each for each in doctest.DocTestFinder().find(import_module(name)) if each.examples]
    assert examples
    for example in examples:
        (folder := tmp_path / example.name).mkdir()
        monkeypatch.chdir(folder)
        runner.run(example)
        plt.close("all")
    assert not runner.failures

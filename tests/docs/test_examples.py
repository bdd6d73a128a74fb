"""The examples run, and print what the pages show. CONTRIBUTING.md says what each kind of block is."""

import re
import shlex
from pathlib import Path

import pytest

from tests.docs.pages import DOCS, PAGES, README, ROOT, is_printed

GUIDES = [README, *(path for path in PAGES if path.parent.name in ("tutorial", "how-to"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
SET_UP = "python3 -m venv"  # .ci/run runs that

# A search ends near its optimum, and where depends on the processor. That of `capped` on a city varies most.
SEARCHED = 0.03
TOLERANCES = {"first-run": 0, "calibrate": 0, "policies": 0.1}


def run_commands(text, cli):
    """What the last command printed."""
    done = [cli(*shlex.split(line, comments=True)[1:]) for line in text.replace("\\\n", "").splitlines()]
    assert [each.code for each in done] == [0] * len(done), done
    return done[-1].out


@pytest.mark.slow
@pytest.mark.parametrize("path", GUIDES, ids=lambda path: path.stem)
def test_examples_run_and_print_what_the_page_shows(path, cli, capsys):
    printed, compared, names = "", 0, {}
    tolerance = TOLERANCES.get(path.stem, SEARCHED)
    for language, title, text in BLOCK.findall(path.read_text("utf-8")):
        if title:
            Path(title).write_text(text)
        elif language == "console" or text.startswith(SET_UP):
            continue
        elif language == "sh":
            printed = run_commands(text, cli)
        elif language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
        elif language == "text":
            compared += 1
            missing = [line for line in text.splitlines() if not is_printed(line, printed, tolerance)]
            assert not missing, printed
        else:
            assert language == "toml"
            assert text in re.sub(r" +#.*", "", (ROOT / "scenarios" / "schemes.toml").read_text("utf-8"))
    assert compared


@pytest.mark.slow
def test_the_notebook_runs_in_jupyter_and_is_stored_without_output(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(DOCS / "tutorial" / "notebook.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)

    nbclient.execute(notebook, cwd=tmp_path)

    outputs = [output for cell in cells for output in cell.outputs]
    assert [output for output in outputs if output.get("name") == "stderr"] == []
    shown = {kind for output in outputs for kind in output.get("data", ())}
    assert {"text/html", "application/vnd.plotly.v1+json"} <= shown
    assert is_printed("The schedule keeps 86% of the gain.", outputs[-1].text, SEARCHED), outputs[-1].text
    assert (tmp_path / "bridge.html").exists()

"""The references miss nothing, and links lead somewhere."""

import re

import pytest
from pydantic import BaseModel
from typer.main import get_command

import simtoll
from simtoll.cli.app import app
from simtoll.model.charge_settings import ChargeSettings
from simtoll.model.sections import ClassSettings, Event
from simtoll.model.settings import Settings
from simtoll.runs.tables import PUBLIC_TABLES
from tests.docs.pages import DOCS, PAGES, README, ROOT


def reference(name):
    return (DOCS / "reference" / f"{name}.md").read_text("utf-8")


def test_the_scenario_reference_has_every_key_and_no_other():
    lists = {"events": Event, "classes": ClassSettings, "charges": ChargeSettings}
    keys = {f"{name}.{key}" for name, entry in lists.items() for key in entry.model_fields}
    for name, field in Settings.model_fields.items():
        is_section = isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
        keys |= {f"{name}.{key}" for key in field.annotation.model_fields} if is_section else {name}
    assert set(re.findall(r"^\| `([\w.]+)` \|", reference("scenario"), re.MULTILINE)) == keys - set(lists)


def test_the_references_have_every_column_command_option_and_name(loop_run):
    with_classes = {"classes": [{"name": "all", "share": 1}]}
    runs = loop_run, simtoll.simulate(simtoll.load_scenario("nine_node", with_classes))
    columns = {column for run in runs for table in PUBLIC_TABLES for column in getattr(run, table)}
    columns |= {*PUBLIC_TABLES, *runs[1].totals()}
    assert [column for column in columns if f"`{column}`" not in reference("tables")] == []
    for name, command in get_command(app).commands.items():
        row = re.search(rf"^\| `{name}\b.*", reference("commands"), re.MULTILINE)[0]
        options = {parameter.opts[0] for parameter in command.params if parameter.opts[0].startswith("--")}
        assert [option for option in options - {"--set"} if option not in row] == []
    assert [name for name in simtoll.__all__ if f"`{name}" not in reference("python")] == ["__version__"]


def test_the_index_lists_every_page():
    index = (DOCS / "README.md").read_text("utf-8")
    assert [path for path in PAGES if f"({path.relative_to(DOCS).as_posix()})" not in index] == []


def test_every_picture_is_shown_and_small():
    text = "".join(path.read_text("utf-8") for path in (README, *PAGES))
    pictures = list(DOCS.glob("pictures/*"))
    assert pictures
    assert [path for path in pictures if f"pictures/{path.name})" not in text] == []
    assert [path for path in pictures if path.stat().st_size > 100_000] == []


def test_pages_that_the_source_names_exist():
    files = [*ROOT.glob("simtoll/**/*.py"), *ROOT.glob("simtoll/**/*.toml"), *ROOT.glob("scenarios/*.toml")]
    named = {name for file in files for name in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8"))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_citation_has_this_version():
    assert f"\nversion: {simtoll.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize(
    "path",
    [README, ROOT / "CONTRIBUTING.md", DOCS / "README.md", *PAGES],
    ids=lambda path: str(path.relative_to(ROOT)),
)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        file = path.parent / target if target else path
        assert file.exists()
        text = file.read_text("utf-8") if anchor else ""
        headings = [
            re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))
            for heading in re.findall(r"^#+ (.*)", text, re.MULTILINE)
        ]
        assert not anchor or anchor in headings, (target, anchor)

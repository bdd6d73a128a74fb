import pytest

from simtoll import InputError
from simtoll.inputs.keys.changes import named_tables, parse_changes
from simtoll.inputs.keys.toml import read_toml
from simtoll.studies.design import load_study
from tests.inputs.files import SCENARIO

KEY = ".".join(["a"] * 1100)
DEEP = {
    "key": f"{KEY} = 1",
    "quoted parts": " . ".join(['"a b"'] * 1100) + " = 1",
    "quoted key": f'"{KEY}" = 1',
    "inline key": f"name = {{{KEY} = 1}}",
    "inline tables": "name = " + "{a.a.a.a.a.a.a.a = " * 150 + "1" + "}" * 150,
    "lists": "name = " + "[" * 400 + "]" * 400,
    "more lists": "name = " + "[" * 5000 + "]" * 5000,
}


@pytest.mark.parametrize("line", [*DEEP.values(), f"[{KEY}]"], ids=[*DEEP, "section"])
def test_deep_nesting_in_a_scenario_or_study_is_refused(folder, line):
    assert "nested" in folder.refusal(scenario=f"{line}\n{SCENARIO}")
    with pytest.raises(InputError, match="nested"):
        load_study(folder.write("study.toml", f'scenario = "paper"\n[set]\n{line}\n'))


@pytest.mark.parametrize("line", DEEP.values(), ids=DEEP)
def test_deep_nesting_in_a_change_is_refused(folder, line):
    assert len(folder.refusal(parse_changes([line.replace("name", "seed")]))) < 400


@pytest.mark.parametrize(("encoding", "count"), [("cp1251", 1), ("utf-8", 0), ("utf-16", 0)])
def test_text_in_a_guessed_code_page_is_reported(folder, encoding, count):
    notes = []
    read_toml(folder.write("town.toml", 'name = "Уфа"'.encode(encoding)), notes)
    assert sum("save the file as UTF-8" in note for note in notes) == count


def test_a_code_page_that_breaks_the_syntax_is_named_as_the_cause(folder):
    scenario = 'name = "表"'.encode("cp932")  # its second byte is a backslash
    assert "save it as UTF-8" in folder.refusal(scenario=scenario)


def test_a_scenario_and_a_study_pass_on_the_warning_of_a_code_page(folder):
    scenario = folder.load(scenario=f'name = "Уфа"\n{SCENARIO}'.encode("cp1251"))
    study = load_study(folder.write("study.toml", 'scenario = "paper"\nset.name = "Уфа"'.encode("cp1251")))
    assert ["UTF-8" in " ".join(each.notes) for each in (scenario, study)] == [True, True]


def test_tables_are_found_in_sections_and_in_lists_of_sections():
    keys = {"demand": {"path": "a.csv"}, "routes": {"path": None}, "classes": [{}, {"demand": "c.csv"}]}
    assert named_tables(keys) == {"demand.path": "a.csv", "classes[2].demand": "c.csv"}

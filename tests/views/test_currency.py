import re
from pathlib import Path

import pytest

from tests.analysis.test_incidence import tolled
from tests.views.screens import words

MARKUP = "<b>[/b]\x1b"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "parts"),
    [
        ("run", ["240.0 SEK better off", "pay 960.0 SEK in", "revenue 960.0 SEK", "most (SEK): 1"]),
        ("compare", ["revenue (SEK) 960.0", "objective (SEK)", "surplus (SEK) a trip", "travel minutes 7"]),
        ("solve", ["toll (SEK)", "revenue 480.0 SEK", "missed 20 ·"]),
        ("replay --period 1", ["revenue (SEK)", "toll (SEK)"]),
        ("stability", ["paid 2.59 SEK in tolls", "Link tolls (SEK)"]),
    ],
)
def test_amounts_are_labelled_and_nothing_else_changes(cli, command, parts):
    plain, labelled = (
        words(cli(*command.split(), tolled({"a": 6}, keys).folder)) for keys in ({}, {"currency": "SEK"})
    )
    assert [part for part in parts if part not in labelled] == [], labelled
    assert [part for part in parts if re.sub(r" \(SEK\)| SEK", "", part) not in plain] == [], plain


@pytest.mark.slow
def test_the_label_stays_text(cli):
    run, base = tolled({"a": 6}, {"currency": MARKUP}), tolled()
    assert r"240.0 <b>[/b]\x1b better off" in words(cli("compare", base.folder, run.folder))
    for against in ([], ["--against", base.folder]):
        cli("report", run.folder, "--out", "page.html", *against)
        page = Path("page.html").read_text("utf-8")
        assert r"revenue (&lt;b&gt;[/b]\x1b)" in page
        assert not re.search(r"(>|u003e)\[\\?/b\]", page)


def test_amounts_in_two_currencies_are_not_set_against_each_other(cli):
    crowns, euros = (tolled({"a": 6}, {"currency": name}).folder for name in ("SEK", "EUR"))
    out = words(cli("compare", crowns, euros))
    assert "their currencies differ" in out
    assert "revenue 960.0 960.0 travellers" in out
    assert cli("report", crowns, "--against", euros, "--out", "page.html").code == 0


@pytest.mark.slow
def test_a_study_keeps_its_label_and_the_papers_objective_is_no_money(cli):
    Path("study.toml").write_text('scenario = "paper"\nset = { currency = "SEK" }\n')
    out = words(cli("study", "study.toml", "--out", "out", "--jobs", 1))
    assert ("revenue (SEK)" in out, "objective" in out, "objective (SEK)" in out) == (True, True, False)
    cli("report", "out", "--out", "page.html")
    assert "<th>revenue (SEK)</th>" in Path("page.html").read_text("utf-8")

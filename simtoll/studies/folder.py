"""The study folder: each finished run is saved as it arrives, so that a study can be continued."""

import json
import logging
import os
from collections import Counter
from collections.abc import Generator
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from simtoll.analysis.comparable import shared_currency
from simtoll.errors import InputError, argument
from simtoll.progress import Progress
from simtoll.runs.exports.credit import credit_of
from simtoll.runs.output.files import atomic
from simtoll.runs.output.folders import is_empty, locked, recover, replacing
from simtoll.runs.output.ownership import Evidence, read_ledger, require_no_link, require_replaceable
from simtoll.runs.output.spreadsheet import write_csv
from simtoll.studies.cluster import connect, rows_from_cluster
from simtoll.studies.design import MAX_RUNS, Study, Task
from simtoll.studies.local import rows_from_processes
from simtoll.studies.results import Results, is_first_release_table
from simtoll.studies.task import FIRST_COLUMNS, LATER_COLUMNS, Row, perform
from simtoll.version import __version__

log = logging.getLogger(__name__)

DESCRIPTION, JOURNAL, RESULTS, SUMMARY = "study.json", "runs.jsonl", "results.csv", "summary.csv"
FORMAT_VERSION = 1
_UNSTATED_VERSION = "1.0.0"  # its rows name none
_ROW_START = b'{"combination": '
_LARGEST = 1e150  # of a measure: its square must still be a float


class Description(BaseModel):
    model_config = ConfigDict(strict=True)
    format_version: int = Field(ge=1)
    name: str
    replications: int = Field(ge=1, le=MAX_RUNS)
    combinations: list[dict[str, Any]] = Field(min_length=1)
    fingerprint: dict[str, str]
    credits: list[str] = []  # for the roads, or invented demand; absent where there is none
    currency: str | None = None  # where all combinations that name one agree

    @field_validator("combinations")
    @classmethod
    def _sweep_the_same_keys(cls, combinations: list[dict[str, Any]]) -> list[dict[str, Any]]:
        if any(list(combination) != list(combinations[0]) for combination in combinations):
            raise ValueError("they must all have the same keys")
        return combinations


def conduct(
    study: Study,
    folder: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Run what the folder does not hold yet, failed runs included. No `jobs` means in this process."""
    recover(folder)
    if is_study(folder):
        require_no_link(folder, JOURNAL)
        require_replaceable(folder, (RESULTS, SUMMARY), read_ledger(folder), _evidence(folder))
    elif not is_empty(folder):
        raise InputError(f"{folder}: is not empty and holds no study. Choose a new or empty folder")
    with connect(scheduler) if scheduler else nullcontext() as client, locked(folder):
        _claim(folder, study, overwrite)
        done = {_task_of(row) for row in read_results(folder).rows if "error" not in row}
        tasks = study.tasks()
        remaining = [task for task in tasks if task not in done]
        report = progress or (lambda done, total: None)
        try:
            with (
                closing(_rows(study, remaining, jobs, client)) as rows,
                (folder / JOURNAL).open("ab") as journal,
            ):
                report(len(done), len(tasks))
                for count, row in enumerate(rows, len(done) + 1):
                    journal.write(b"\n" + json.dumps(row).encode())  # a line that a kill cut short ends here
                    journal.flush()
                    os.fsync(journal.fileno())
                    report(count, len(tasks))
        finally:
            results = read_results(folder)
            with replacing(folder, _evidence(folder)) as draft:
                write_csv(draft / RESULTS, *results.run_table())
                write_csv(draft / SUMMARY, *results.summary_table())
    for version, count in Counter(row["version"] for row in results.rows if "error" not in row).items():
        if version != __version__:
            doubt = f"simtoll {version} made {count} of these runs, and its results may differ from those of"
            log.warning("%s %s. %s makes them again", doubt, __version__, argument("overwrite", True))
    return results


def is_study(folder: Path) -> bool:
    return (folder / DESCRIPTION).is_file()


def read_results(folder: Path) -> Results:
    description, latest = _description(folder), {}
    for line in _journal_lines(folder):
        with suppress(ValueError, RecursionError):  # that run is simply done again
            row = _row_from(json.loads(line), description)
            if row:
                latest[_task_of(row)] = row
    rows = [latest[task] for task in sorted(latest)]
    return Results(
        description.name,
        description.combinations,
        description.replications,
        rows,
        description.credits,
        description.currency,
    )


def _journal_lines(folder: Path) -> list[bytes]:
    journal = folder / JOURNAL
    if journal.exists() and not journal.is_file():
        raise InputError(f"{journal}: is not a plain file")
    return journal.read_bytes().splitlines() if journal.exists() else []


def _row_from(content: Any, description: Description) -> Row | None:
    """A line of the journal as a row, if it is one that a run could have given."""
    if not isinstance(content, dict) or any(type(content.get(key)) is not int for key in Task._fields):
        return None
    task = _task_of(content)
    if not (0 <= task.combination < len(description.combinations) and 0 <= task.seed < _LARGEST):
        return None
    if "error" in content:
        error = content["error"]
        return task._asdict() | {"error": error} if isinstance(error, str) else None
    measures: Row = {name: content.get(name) for name in FIRST_COLUMNS}
    measures |= {name: content[name] for name in LATER_COLUMNS if name in content}
    sound = all(type(value) in (int, float) and abs(value) < _LARGEST for value in measures.values())
    version = str(content.get("version", _UNSTATED_VERSION))
    return task._asdict() | measures | {"version": version} if sound else None


def _rows(study: Study, tasks: list[Task], jobs: int | None, client: Any) -> Generator[Row, None, None]:
    if client:
        return rows_from_cluster(study, tasks, client)
    if jobs:
        return rows_from_processes(study, tasks, jobs)
    return (perform(study.scenarios, task) for task in tasks)


def _claim(folder: Path, study: Study, overwrite: bool) -> None:
    fingerprint = study.fingerprint()
    results = read_results(folder) if is_study(folder) and not overwrite else None
    if results and results.rows:
        before = _description(folder).fingerprint
        changed = [what for what, digest in fingerprint.items() if before.get(what, digest) != digest]
        if changed:
            raise InputError(
                f"{folder}: {' and '.join(changed)} changed since its runs were made. "
                f"Choose another folder, or start again with {argument('overwrite', True)}"
            )
        _prepare_to_continue(study, folder, results)
        return
    description = Description(
        format_version=FORMAT_VERSION,
        name=study.name,
        replications=len(study.seeds),
        combinations=study.combinations,
        fingerprint=fingerprint,
        credits=sorted(set(filter(None, map(credit_of, study.scenarios)))),
        currency=shared_currency(*study.scenarios),
    )
    evidence, earlier = _evidence(folder), (JOURNAL, RESULTS, SUMMARY)
    require_replaceable(folder, earlier, read_ledger(folder), evidence)
    with replacing(folder, evidence, remove=earlier) as draft, atomic(draft / DESCRIPTION) as file:
        file.write(json.dumps(description.model_dump(exclude_defaults=True), indent=1).encode())


def _prepare_to_continue(study: Study, folder: Path, results: Results) -> None:
    """The folder must describe this study, and adding to its journal must change no other file."""
    journal = folder / JOURNAL
    same_sweep = json.dumps(results.combinations) == json.dumps(study.combinations)
    if not same_sweep or results.replications != len(study.seeds):
        raise InputError(f"{folder / DESCRIPTION}: damaged: it does not describe the study it was made for")
    for row in results.rows:
        if row["seed"] not in study.seeds:
            raise InputError(f"{journal}: damaged: it has a run of seed {row['seed']}, unlike the study")
    if journal.stat().st_nlink > 1:
        with atomic(journal) as file:
            file.write(journal.read_bytes())


def _evidence(folder: Path) -> Evidence:
    """What shows that a file without a checksum is simtoll's: a study's description, and the file's form."""
    keys = list(_description(folder).combinations[0]) if is_study(folder) else None

    def shows(path: Path) -> bool:
        if keys is None or path.name == DESCRIPTION:
            return keys is not None
        if path.name == JOURNAL:  # a kill may cut a line short, and a power cut may leave zeros
            return all(
                _ROW_START.startswith(line.strip(b"\0")[: len(_ROW_START)]) for line in _journal_lines(folder)
            )
        return is_first_release_table(path, keys)

    return shows


def _description(folder: Path) -> Description:
    path = folder / DESCRIPTION
    try:
        content = json.loads(path.read_bytes())
        version = content.get("format_version") if isinstance(content, dict) else None
        if not (isinstance(version, int) and version > FORMAT_VERSION):
            return Description.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))} {first['msg']}".strip()
        raise InputError(f"{path}: damaged, or not simtoll's ({cause})") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: damaged, or not simtoll's ({error})") from error
    raise InputError(f"{folder}: written by a newer simtoll. Upgrade simtoll to open it")


def _task_of(row: Row) -> Task:
    return Task(row["combination"], row["seed"])

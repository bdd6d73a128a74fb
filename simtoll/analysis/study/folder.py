"""The study folder: each finished run is saved as it arrives, so that a study can be continued."""

import json
import os
from collections.abc import Callable, Generator
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Any

from simtoll.analysis.study.cluster import connect, rows_from_cluster
from simtoll.analysis.study.design import Study, Task
from simtoll.analysis.study.local import rows_from_processes
from simtoll.analysis.study.results import Results
from simtoll.analysis.study.task import MEASURES, Row, perform
from simtoll.errors import InputError
from simtoll.runs.files import atomic
from simtoll.runs.spreadsheet import write_csv
from simtoll.runs.writer import is_empty, locked

DESCRIPTION, JOURNAL = "study.json", "runs.jsonl"
FORMAT_VERSION = 1


def conduct(
    study: Study,
    folder: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run what the folder does not hold yet, failed runs included. No `jobs` means in this process."""
    if not is_study(folder) and not is_empty(folder):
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
            write_csv(folder / "results.csv", *results.run_table())
            write_csv(folder / "summary.csv", *results.summary_table())
    return results


def is_study(folder: Path) -> bool:
    return (folder / DESCRIPTION).is_file()


def read_results(folder: Path) -> Results:
    description, latest = _description(folder), {}
    journal = folder / JOURNAL
    for line in journal.read_bytes().splitlines() if journal.exists() else ():
        with suppress(ValueError, TypeError, KeyError):  # that run is simply done again
            row = json.loads(line)
            if row["combination"] < len(description["combinations"]) and (
                "error" in row or row.keys() >= {*MEASURES}
            ):
                latest[_task_of(row)] = row
    rows = [latest[task] for task in sorted(latest)]
    return Results(description["name"], description["combinations"], description["replications"], rows)


def _rows(study: Study, tasks: list[Task], jobs: int | None, client: Any) -> Generator[Row, None, None]:
    if client:
        return rows_from_cluster(study, tasks, client)
    if jobs:
        return rows_from_processes(study, tasks, min(jobs, len(tasks)))
    return (perform(study.scenarios, task) for task in tasks)


def _claim(folder: Path, study: Study, overwrite: bool) -> None:
    fingerprint = study.fingerprint()
    if is_study(folder) and not overwrite and read_results(folder).rows:
        before = _description(folder)["fingerprint"]
        if changed := [what for what, digest in fingerprint.items() if before.get(what) != digest]:
            raise InputError(
                f"{folder}: {' and '.join(changed)} changed since its runs were made. "
                "Choose another folder, or start again with --overwrite"
            )
        return
    (folder / JOURNAL).unlink(missing_ok=True)
    description = {"format_version": FORMAT_VERSION, "name": study.name, "replications": len(study.seeds)}
    with atomic(folder / DESCRIPTION) as file:
        content = description | {"combinations": study.combinations, "fingerprint": fingerprint}
        file.write(json.dumps(content, indent=1).encode())


def _description(folder: Path) -> dict[str, Any]:
    path = folder / DESCRIPTION
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] <= FORMAT_VERSION:
            return {key: content[key] for key in ("name", "replications", "combinations", "fingerprint")}
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path}: damaged, or not simtoll's ({error})") from error
    raise InputError(f"{folder}: written by a newer simtoll. Upgrade simtoll to open it")


def _task_of(row: Row) -> Task:
    return Task(row["combination"], row["seed"])

"""Imports a "module:Class" policy. Only starting and resuming a run come here."""

import sys
from functools import reduce
from importlib import import_module, invalidate_caches
from pathlib import Path

from simtoll.errors import InputError
from simtoll.model.scenario import Scenario
from simtoll.policies.custom import Policy, describe


def named_policy(scenario: Scenario) -> Policy | None:
    """A new object of the class that the scenario names, if it names one."""
    name = scenario.settings.tolls.policy
    if not scenario.settings.tolls.policy_is_custom:
        return None
    module, _, attributes = name.partition(":")
    sys.path.extend(
        folder for folder in (scenario.folder, str(Path.cwd())) if folder and folder not in sys.path
    )
    invalidate_caches()
    try:
        found = reduce(getattr, attributes.split("."), import_module(module))
        if isinstance(found, type) and callable(getattr(found, "tolls", None)):
            return found()
    except (Exception, SystemExit) as error:
        where = "the scenario's folder, the current folder and Python's path"
        hint = f". Looked in {where}" if isinstance(error, ModuleNotFoundError) else ""
        raise InputError(f"tolls.policy: cannot load {name}: {describe(error)}{hint}") from error
    raise InputError(f"tolls.policy: {name} is not a class with a method tolls(self, period)")

"""Keys that a scenario sets, and that its response, its policy or its other keys leave without effect."""

from collections.abc import Iterator

import numpy as np

from simtoll.inputs.diagnostics import listed
from simtoll.inputs.formats.curves import RawBpr
from simtoll.model.charge_settings import RULE_KEYS
from simtoll.model.classes import classes_of
from simtoll.model.scenario import Scenario
from simtoll.model.sections import POLICIES_WITH_TIES
from simtoll.model.settings import EQUILIBRIUM_DEFAULTS, Settings

Idle = Iterator[tuple[str, str]]  # keys of the form section.key, split by spaces, and why they do nothing
_POLICIES_THAT_USE = {
    "tolls.schedule": ("fixed",),
    "tolls.feedback_gain": ("feedback",),
    "tolls.feedback_target": ("feedback",),
    "tolls.slack": POLICIES_WITH_TIES,
}


def ignored_keys(scenario: Scenario, curves: RawBpr | None) -> Iterator[str]:
    settings = scenario.settings
    by_response = _under_equilibrium(settings, curves) if settings.in_equilibrium else _under_paper(settings)
    reasons: dict[str, str] = {}
    for keys, reason in (*_under_either(scenario), *by_response, *_beside_charges(settings)):
        reasons |= dict.fromkeys(keys.split(), reason)
    for key, reason in reasons.items():
        if _is_changed(settings, key):
            yield f"{key} is ignored {reason}"
    for number, each in enumerate(settings.charges, 1):
        for key in RULE_KEYS:
            if not each.is_open and getattr(each, key) is not None:
                yield f"charges[{number}].{key} is ignored beside a given price"
    open_charges = [each.name for each in settings.charges if each.is_open]
    if open_charges and settings.tolls.policy == "fixed" and settings.tolls.schedule is None:
        yield f"without tolls.schedule, the open charges stay at their lowest: {listed(open_charges)}"
    if settings.routes.path and not settings.uses_routes:
        yield "routes.path only gives the pairs and their choke prices: travellers may take any path"


def _is_changed(settings: Settings, dotted_key: str) -> bool:
    name, key = dotted_key.split(".")
    section = getattr(settings, name)
    defaults = EQUILIBRIUM_DEFAULTS.get(name, {}) if settings.in_equilibrium else {}
    return bool(getattr(section, key) != defaults.get(key, type(section).model_fields[key].default))


def _under_either(scenario: Scenario) -> Idle:
    settings = scenario.settings
    demand, policy = settings.demand, settings.tolls.policy
    for key, users in _POLICIES_THAT_USE.items():
        if policy not in users:
            yield key, f"under policy {policy}"
    if settings.routes.path:
        yield "routes.per_pair routes.method", "where routes.path gives the routes"
    if all(source.by_period for source in scenario.sources) and demand.per != "period":
        yield "demand.per", "for a source with periods"
    if demand.process != "correlated":
        yield "demand.correlation demand.spread", f"by the {demand.process} process"
    if not settings.shift.window:
        yield "shift.early shift.late shift.learning", "where shift.window is 0"
    if settings.wtp.intercept is not None:
        yield "wtp.choke wtp.choke_per_minute", "beside intercept and slope"


def _beside_charges(settings: Settings) -> Idle:
    if not settings.charges:
        return
    open_charges = [each for each in settings.charges if each.is_open]
    for key in RULE_KEYS:
        if all(getattr(each, key) is not None for each in open_charges):
            yield f"tolls.{key}", "where every open charge has its own"
    if not open_charges:
        keys = [*RULE_KEYS, "tie_break", "slack", "feedback_gain", "schedule"]
        if settings.tolls.policy not in ("welfare", "none", "fixed"):  # these just charge what is given
            keys.append("policy")
        yield " ".join(f"tolls.{key}" for key in keys), "where every charge has a given price"


def _under_paper(settings: Settings) -> Idle:
    if not settings.traffic.queues:
        yield "wtp.value_of_time", "without traffic.queues"
    yield "network.alpha network.beta solver.equilibrium_gap", 'without response = "equilibrium"'


def _under_equilibrium(settings: Settings, curves: RawBpr | None) -> Idle:
    yield "tolls.feedback_target", "under equilibrium, where feedback aims at the marginal cost"
    if settings.uses_routes:
        yield "tolls.uniform", f"under policy {settings.tolls.policy}"
    else:
        keys = "routes.per_pair routes.method tolls.missed_factor tolls.risk_weight"
        yield keys, f"under equilibrium with policy {settings.tolls.policy}"
    classes = classes_of(settings)
    for key in ("value_of_time", "cost_per_km", "elastic"):
        if getattr(settings.wtp, key) not in [getattr(each, key) for each in classes]:
            yield f"wtp.{key}", "where every class has its own"
    if curves:
        for key, stated in (("network.alpha", curves.alpha), ("network.beta", curves.beta)):
            if not np.isnan(stated).any():
                yield key, f"where {settings.network.path} gives one for every link"

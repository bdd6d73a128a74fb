"""The classes with trips of their own: where those come from, and whether their bans leave them a way."""

import numpy as np

from simtoll.inputs.diagnostics import InputErrors, counted, listed, quoted
from simtoll.model.scenario import Scenario
from simtoll.model.sections import ClassSettings
from simtoll.model.settings import Settings


def classes_with_trips(settings: Settings) -> dict[str, ClassSettings]:
    """By the key that gives each its trips."""
    return {
        f"classes[{number}].{'demand' if each.demand else 'matrix'}": each
        for number, each in enumerate(settings.classes, 1)
        if each.has_own_trips
    }


def check_bans(scenario: Scenario, errors: InputErrors) -> None:
    if not any(each.barred for each in scenario.settings.classes):
        return
    from simtoll.equilibrium.assignment_model import AssignmentModel  # late, for SciPy's graph routines

    model, network, routes = AssignmentModel(scenario), scenario.network, scenario.routes
    classes = {each.name: each for each in scenario.classes}
    for number, each in enumerate(scenario.settings.classes, 1):
        if not each.barred:
            continue
        trips = scenario.given_trips(classes[each.name])
        pairs, barred = np.flatnonzero(trips), np.isin(network.links, each.barred)
        cut_off = pairs[np.isinf(model.shortest_paths(pairs).run(np.where(barred, np.inf, 1)).least_cost)]
        if len(cut_off):
            nearest = model.shortest_paths(cut_off).run(np.where(barred, len(network), 1.0), below=np.inf)
            in_the_way = network.links[barred & (nearest.uses.sum(axis=0) > 0)]
            stake = f"{counted(len(cut_off), 'pair')} with {counted(trips[cut_off].sum(), 'trip')}"
            ends = listed(routes.origins[cut_off] + " -> " + routes.destinations[cut_off])
            cause = f"class {quoted(each.name)} has no route for {stake}: {ends}"
            errors.add(f"classes[{number}].barred: {cause}; in the way is link {listed(in_the_way)}")

"""Turns the tasks of an experiment's groups into those of one pooled calibration."""

from collections.abc import Mapping
from dataclasses import replace

from bioavail.planning.tasks import PlannedTask, own_model
from bioavail.pooling.recipe import PooledRecipe
from bioavail.store.files import digest_of
from bioavail.study.pooling import POPULATION

POOLED_COST = 5  # of a group in a pooled calibration, over the same group alone


def pooled_tasks(recipe: PooledRecipe, tasks: Mapping[str, PlannedTask]) -> dict[str, PlannedTask]:
    """The task of the population, and then each group's, which is a part of it. A change in one group changes all.

    Groups that only serve the others, such as the PRCs', stay as they are, and come last.
    """
    alone = {key: tasks[key] for key in recipe.groups}
    serving = {key: replace(task, reference=POPULATION) for key, task in tasks.items() if key not in alone}
    stored, first = recipe.to_json(), next(iter(alone.values()))
    fingerprint = digest_of(stored | {"groups": [task.fingerprint for task in alone.values()]})
    how = {"pooling": recipe.describe()} | {line: str(raw) for line, raw in recipe.priors.items()}
    own = {f"group {key}": digest_of(task.fingerprint, recipe.about(key))[:12] for key, task in alone.items()}
    common = {
        name: text for name, text in first.settings.items() if all(t.settings.get(name) == text for t in alone.values())
    }
    content = {
        "recipe": replace(recipe.first, group=POPULATION).to_json(),
        "pooled": stored,
        "lenders_by_group": {key: task.content["lenders"] for key, task in alone.items()},
    }
    population = PlannedTask(
        kind="calibration",
        name=first.name,
        group=POPULATION,
        fingerprint=fingerprint,
        content=content | own_model(recipe.first.model),
        lenders=[lender for task in alone.values() for lender in task.lenders],
        simulated=any(task.simulated for task in alone.values()),
        cost=POOLED_COST * sum(task.cost for task in alone.values()),
        settings=common | how | own,
    )
    members = {
        key: replace(
            task,
            fingerprint=digest_of(fingerprint, key),
            content=task.content | {"population": fingerprint},
            simulated=population.simulated,
            cost=1,
            reference=POPULATION,
            settings={**task.settings, **how, "the pooled calibration of all groups": fingerprint[:12]},
        )
        for key, task in alone.items()
    }
    return {POPULATION: population} | members | serving

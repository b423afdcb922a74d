"""Groups that are predicted in one call of the model get what each would get alone."""

import numpy as np
import pandas as pd
import pytest

from bioavail.pooling.stacks import alike
from validation.pooled_calibration import joint_problem


def series(soil, times, copies=2, **more):
    time = np.repeat(np.array(times, float), copies)
    noise = np.random.default_rng(len(soil) + copies).normal(1, 0.03, len(time))
    return pd.DataFrame({"soil": soil, "time [d]": time, "desorbed": -np.expm1(-0.2 * time) * 0.8 * noise} | more)


def soils():
    """Only a, bb and ccc have the same times and the same fixed rate."""
    early, late = [1, 2, 4, 8], [1, 2, 4, 16]
    designs = [("a", early, 2, 5), ("d", late, 2, 5), ("bb", early, 3, 5), ("e", early, 2, 3), ("ccc", early, 1, 5)]
    table = pd.concat(series(soil, times, copies, **{"k_fast [1/d]": k}) for soil, times, copies, k in designs)
    table["vessel"] = table.groupby(["soil", "time [d]"]).cumcount()
    table["desorbed"] = table["desorbed"].astype(object)
    table.iloc[0, table.columns.get_loc("desorbed")] = "<0.2"
    return table.rename(columns={"vessel": "replicate"})


@pytest.mark.parametrize("cumulative", [[], ["desorbed"]])
def test_each_group_gets_its_own_prediction(cumulative):
    settings = {"model": "desorption", "group_by": "soil", "cumulative": cumulative, "pool": {"k_slow": {}}}
    joint = joint_problem(soils(), settings)
    groups, problems = list(joint.problems), list(joint.problems.values())
    stacked = sorted(sorted(groups[index] for index in part) for part in alike(problems))
    assert stacked == [["a", "bb", "ccc"], ["d"], ["e"]]

    random = np.random.default_rng(1)
    x = np.zeros((40, len(joint)))
    for group, problem in joint.problems.items():
        x[:, joint.columns[group]] = problem.space.sample(len(x), random)
    values = joint.values(np.clip(x, joint.priors.low, joint.priors.high))
    alone = [problem.predict_sets(values[:, joint.columns[group]]) for group, problem in joint.problems.items()]
    expected = np.hstack([np.where(possible[:, None], predicted, np.nan) for predicted, possible in alone])
    assert np.isfinite(expected).mean() > 0.3
    assert joint.predict(x) == pytest.approx(expected, rel=1e-12, nan_ok=True)

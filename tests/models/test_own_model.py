"""A lab's own model: the manual's examples, the errors that it can make, and when its code may run."""

import re
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, make_study, row_of
from scipy.integrate import solve_ivp

import bioavail
from bioavail.cli.check import check
from bioavail.models import model_source, own
from bioavail.planning.planner import Planner
from bioavail.study.load import load_study

TWO_SITE, METABOLITE = re.findall(r"```python\n(.*?)```", (ROOT / "docs/own-model.md").read_text("utf-8"), re.S)
NAME = "models/mine.py:TwoSite"


def residues():
    time = np.repeat([0, 0.5, 1, 2, 4, 8, 16, 32, 64], 3)
    level = 10 * (0.6 * np.exp(-time) + 0.4 * np.exp(-0.03 * time))
    return pd.DataFrame({"time [d]": time, "residue [mg/kg]": np.random.default_rng(1).normal(level, 0.1)})


def own_study(folder, source=TWO_SITE):
    config = {"experiments": {"soil": {"model": NAME, "data": "data/soil.csv", "error": "constant"}}}
    return make_study(folder, config, {"models/mine.py": source, "data/soil.csv": residues()})


@pytest.fixture(autouse=True)
def nothing_is_allowed_yet(monkeypatch):
    monkeypatch.setattr(own, "_roots", {})
    monkeypatch.setattr(own, "_loaded", {})


def test_it_calibrates_and_its_stored_set_loads_no_code(tmp_path, monkeypatch):
    monkeypatch.chdir(own_study(tmp_path, TWO_SITE + "open('ran', 'w').close()\n"))
    results = bioavail.calibrate(residues(), NAME, error="constant")
    assert row_of(results.parameters, parameter="k_slow")["median"] == pytest.approx(0.03, rel=0.1)
    stored = results.save("stored")
    (tmp_path / "ran").unlink()
    own._roots.clear()
    own._loaded.clear()
    with pytest.raises(bioavail.InputError, match="run only where you name it"):
        bioavail.simulate(source=str(stored), times=["0 d"])
    assert not (tmp_path / "ran").exists()
    assert bioavail.simulate(NAME, source=str(stored), times=["0 d"])["median"][0] == pytest.approx(10, rel=0.02)


def test_its_source_is_in_the_fingerprint(tmp_path):
    def fingerprint(source):
        study = load_study(own_study(tmp_path, source))
        return Planner(tmp_path, study, study.experiments).tasks[0].fingerprint

    assert fingerprint(TWO_SITE) == fingerprint(TWO_SITE) != fingerprint(TWO_SITE.replace("(1 - fast) *", "fast *"))


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        ("def feasible(self, p):", "def feasible(self, p)", "def feasible", "expected ':'"),
        ('>= p["k_slow"]', '>= p["slow"]', 'p["slow"]', "KeyError: 'slow'"),
        ('"mg/kg", "what', '"mg per bucket", "what', "def declare_outputs", "is no unit"),
        ('fast site", prior=RATE,', 'fast site",', "def declare_parameters", "has no prior"),
        ('{"residue": initial', '{"left": initial', "def curves", "does not return the output 'residue'"),
        ("* t))}", "* t))[None]}", "def curves", "shape"),
        ("np.exp(-k_slow * t))", "np.exp(-k_slow.mean() * t))", "def curves", "changes with the other rows"),
        ("np.exp(-k_fast * t) +", "np.exp(-k_fast * (t - t[:, :1])) +", "def curves", "counted from t = 0"),
    ],
)
def test_check_points_at_the_line(tmp_path, old, new, line, said):
    source = TWO_SITE.replace(old, new)
    number = next(number for number, text in enumerate(source.splitlines(), 1) if line in text)
    with pytest.raises(bioavail.InputError, match=f"models/mine.py, line {number}: .*{re.escape(said)}"):
        check(own_study(tmp_path, source))


def test_check_passes_a_sound_model(tmp_path, capsys):
    check(own_study(tmp_path))
    assert "keeps the contract" in capsys.readouterr().out


def test_a_package_registers_one(tmp_path, monkeypatch):
    about = {"METADATA": "Name: lab\nVersion: 2.0\n", "entry_points.txt": "[bioavail.models]\nchain = lab:Metabolite\n"}
    make_study(tmp_path, "", {"lab.py": METABOLITE} | {f"lab-2.0.dist-info/{k}": text for k, text in about.items()})
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "lab", raising=False)
    with pytest.raises(bioavail.InputError, match="run only where you name it"):
        model_source("chain")
    assert "lab" not in sys.modules
    given = {"initial": "10 mg/kg", "k_parent": "0.3 1/d", "k_metabolite": "0.1 1/d"}
    found = row_of(bioavail.simulate("chain", parameters=given, times=["5 d"]), output="metabolite")
    assert found["median"] == pytest.approx(10 * 0.3 / 0.2 * (np.exp(-0.5) - np.exp(-1.5)), rel=1e-4)
    assert model_source("chain").startswith("lab 2.0, SHA-256 ")


def test_a_class_can_be_passed():
    exec(TWO_SITE, names := {})
    given = {"initial": "10 mg/kg", "fast": 1, "k_fast": "1 1/d", "k_slow": "0 1/d"}
    assert bioavail.simulate(names["TwoSite"], parameters=given, times=["1 d"])["median"][0] == pytest.approx(10 / np.e)


def test_the_solver_against_scipy():
    """A stiff, non-linear system that is driven in time, with repeated times and one row that blows up."""

    def rates(time, y, p):
        used = p["fast"] * y[0] * y[1]
        return [-used + np.sin(time) ** 2, used - 0.1 * y[1] + p["runaway"] * y[1] ** 2]

    p = {"fast": np.array([0.1, 10, 1e5, 1]), "runaway": np.array([0, 0, 0, 5.0])}
    times = np.array([0, 0.5, 0.5, 3, 10])
    found = bioavail.solve_ode(rates, [1.0, 0.01], p, np.tile(times, (4, 1)))
    for row in range(3):
        own_p = {name: values[row] for name, values in p.items()}
        exact = solve_ivp(rates, (0, 10), [1, 0.01], "LSODA", args=(own_p,), dense_output=True, rtol=1e-10, atol=1e-13)
        np.testing.assert_allclose(found[:, row], exact.sol(times), rtol=5e-4, atol=1e-8)
    assert np.isnan(found[:, 3]).all()

import os

import numpy as np
import pytest
from helpers import inputs_of, make_study
from scipy import stats

from bioavail import InputError
from bioavail.planning.config_checks import check_config
from bioavail.study.load import all_experiments, folder_names, load_study
from bioavail.study.setup import build_setup
from bioavail.study.yaml_file import parse_yaml
from bioavail.tables.lookup import compound_name, compounds

SOIL = "experiments:\n  a:\n    model: five_compartment\n    data: x.csv\n"
SCENARIO = SOIL + "scenarios:\n  s:\n    from: a\n    times: [1 d]\n"
MISTAKES = {
    SOIL + "    paramters: {}": "experiments.a.paramters: unknown key. Did you mean 'parameters'",
    SOIL.replace("five_", "fiv_"): "Did you mean 'five_compartment'",
    SOIL + "    parameters: {halflife: 3 d}": "Did you mean 'half_life'",
    SOIL + "    parameters: {half_life: 3}": "half_life: the unit is missing",
    SOIL + "    parameters: {half_life: 3 mg}": "wrong kind of unit",
    SOIL + "    parameters: {half_life: -3 d}": "impossible. It must be above 0",
    SOIL + "    parameters: {half_life: loguniform(1, 9) d}": "put the distribution in quotes",
    SOIL + "    parameters: {half_life: 'loguniform(0, 9) d'}": "needs a low above 0",
    SOIL + "    parameters: {lag: 'uniform(9, 1) d'}": "low must be under high",
    SOIL + "    parameters: {lag: 'normal(-50, 1) d'}": "outside what is possible",
    SOIL + "    parameters: {lag: 'lognormal(5, 0.3) d'}": "must be above 1",
    SOIL + "    parameters: {lag: 'gauss(5, 1) d'}": "not a distribution",
    SOIL + "    parameters: {bound_fraction: 15}": "from 0 to 1",
    SOIL + "    parameters: {mu_max: fit}": "degradation: monod",
    SOIL + "    parameters: {lag: {expr: spike + 1 d}}": "do not add up",
    SOIL + "    parameters: {lag: {expr: __import__('os')}}": "has no value here",
    SOIL + "    parameters: {lag: {expr: half_life}, half_life: {expr: lag}}": "tied in a circle",
    SOIL + "    parameters: {lag: {from: a}}": "in a cycle",
    SOIL + "    parameters: {lag: {from: b}}": "no experiment 'b'",
    SOIL + "    parameters: {sigma: 1 mg/L}": "wrong kind of unit",
    SOIL + "    error: constant\n    parameters: {rsd: 0.1}": "has only sigma",
    SOIL + "    error: gaussian": "experiments.a.error",
    SOIL + "    options: {degradation: monot}": "Did you mean 'monod'",
    SOIL + "    model: slurry": "line 5: 'model' is given twice",
    SOIL + "\tdata: y": "not tabs",
    "experiments:\n  a:\n    model: slurry": "experiments.a.data: this key is needed",
    "": "no experiments",
    "- 1": "expected `key: value`",
    SCENARIO
    + "    targets: [{output: hcpd, below: 1 mg/kg}]": "targets.1: output: 'hcpd' is unknown. Did you mean 'hpcd'",
    SCENARIO + "    targets: [{output: hpcd, below: 1 mg/L}]": "wrong kind of unit",
    SCENARIO
    + "    targets: [{output: hpcd, below: 1 mg/kg, at: 1 d, vary: lag, range: [5 d, 5 d]}]": "range: it is empty",
    SCENARIO + "    sensitivity: [nothing]": "sensitivity: 'nothing' is unknown",
    SCENARIO + "    design: {narrow: halflife, samples: 2}": "Did you mean 'half_life'",
    SCENARIO + "    sweep: {spike: []}": "the list is empty",
    SCENARIO.replace("1 d", "-1 d"): "negative",
    "scenarios:\n  s: {model: five_compartment, times: [1 d], parameters: {log_kd: 1}}": "give spike",
}


@pytest.mark.parametrize(("config", "message"), MISTAKES.items(), ids=MISTAKES.values())
def test_a_mistake_is_named_before_any_job(tmp_path, config, message):
    with pytest.raises(InputError, match=r"config/config\.yaml") as raised:
        check_config(load_study(make_study(tmp_path, config)), tmp_path)
    assert message in str(raised.value)


def test_a_file_whose_name_is_not_utf8_is_named_before_any_job(tmp_path):
    study = make_study(tmp_path, SOIL.replace("x.csv", "'*.csv'"), {"märz.csv": ""})
    check_config(load_study(study), study)
    (study / os.fsdecode("märz.csv".encode("cp1252"))).touch()
    with pytest.raises(InputError, match=r"m\?rz.csv is not in UTF-8. Rename"):
        check_config(load_study(study), study)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_the_config_may_be_in_any_encoding(tmp_path, encoding):
    text = (SOIL + "    parameters: {spike: 5 µg/g}\n").replace("\n", "\r\n")
    (make_study(tmp_path, "") / "config/config.yaml").write_bytes(text.encode(encoding))
    assert load_study(tmp_path).experiments["a"].parameters == {"spike": "5 µg/g"}


@pytest.mark.parametrize(
    "text",
    [
        "[" * 5000 + "]" * 5000,
        "a: &a [1, *a]",
        "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}1]\n" for n in range(12)),
    ],
    ids=["deep", "circular", "exploding"],
)
def test_runaway_yaml_is_refused(text):
    with pytest.raises(InputError, match=r"nests deeper|refers to itself"):
        parse_yaml(text)


def test_sampling_settings_merge_and_variants_drop_what_they_cannot_use(tmp_path):
    experiment = {
        "model": "napl_dissolution",
        "data": "x.csv",
        "sampling": {"max_evaluations": 5000},
        "parameters": {"lability": 0.5},
    }
    experiment["variants"] = {"null": {"options": {"transport": "dissolved_only"}}}
    found = all_experiments(
        load_study(make_study(tmp_path, {"sampling": {"min_ess": 77}, "experiments": {"a": experiment}}))
    )
    assert (found["a.null"].sampling.min_ess, found["a.null"].sampling.max_evaluations, found["a.null"].parameters) == (
        77,
        5000,
        {},
    )


def test_the_users_sorption_constant_beats_the_table_which_beats_the_default():
    def settings(compound, **given):
        return build_setup("five_compartment", {}, [("config", given)], compound).settings

    assert settings("PHE")["solubility"].origin.startswith("compound table")
    assert settings("PHE").keys() & {"log_kd", "log_koc", "log_kow"} == {"log_koc"}
    assert settings("PHE", log_kow=4).keys() & {"log_kd", "log_koc", "log_kow"} == {"log_kow"}
    assert settings("PHE", log_kow=4, log_kd=1).keys() & {"log_kd", "log_koc", "log_kow"} == {"log_kd"}
    assert "solubility" not in settings("unobtainium", log_kd=1)
    with pytest.raises(InputError, match="'unobtainium' is not in the compound table"):
        settings("unobtainium")


def test_the_compound_table_is_sound():
    for name, rows in compounds().items():
        first = rows["molar_mass"]
        digits = first["cas"].replace("-", "")
        assert sum(place * int(digit) for place, digit in enumerate(digits[-2::-1], 1)) % 10 == int(digits[-1])
        assert {compound_name(text) for text in (digits, *filter(None, first["abbreviations"].split("|")))} == {name}
        assert all(row["source"] for row in rows.values())
    assert len(compounds()) == 29


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("normal(24, 48) h", stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("lognormal(48, 2) h", stats.lognorm(np.log(2), scale=2)),
        ("loguniform(1, 10) week", stats.loguniform(7, 70)),
        ("uniform(-1, 3) d", stats.uniform(0, 3)),
    ],
)
def test_distributions_are_converted_and_cut(text, expected):
    draws = inputs_of("five_compartment", {"lag": text, "log_kd": 1}, draws=2000).values["lag"]
    assert stats.kstest(draws, expected.cdf).statistic < 0.002


def test_a_tie_keeps_its_units_and_drops_impossible_draws():
    parameters = {
        "water_volume": "1 mL",
        "initial_water": "1 ug/L",
        "light.material": "ford_light",
        "heavy.material": "ford_heavy",
    }
    inputs = inputs_of(
        "slurry", parameters | {"light.mass": "uniform(0, 2000) mg", "heavy.mass": {"expr": "0.001 kg - light.mass"}}
    )
    assert inputs.complete["light.mass"] + inputs.complete["heavy.mass"] == pytest.approx(1)
    assert len(inputs) == 100


def test_folders_are_safe_and_distinct():
    found = folder_names(["soil", "Clay", "clay", "a/b", "a b", "..", "CON"])
    assert found["soil"] == "soil"
    assert len({folder.casefold() for folder in found.values()}) == 7
    assert not any(set(folder) & set("/. ") or folder == "CON" for folder in found.values())

"""What observations.csv and working.csv cite."""

import pytest

from bioavail.labdata.experiment import read_experiment
from bioavail.labdata.trace import group_trace
from bioavail.study.config import Experiment

SHEET = """type,extraction,replicate,{label},area,standard_concentration [mg/L],extract_volume [mL],soil_mass [g]
standard,,,,500,1,,
standard,,,,1010,2,,
standard,,,,2490,5,,
sample,hpcd,1,B8,1900,,20,1
sample,hpcd,2,B9,1800,,20,1
"""


@pytest.mark.parametrize("label", ["row", "column", "file", "sheet", "group"])
def test_a_label_cannot_replace_the_place_that_is_cited(tmp_path, label):
    (tmp_path / "lab.csv").write_text(SHEET.format(label=label))
    (group,) = read_experiment(tmp_path, Experiment(model="extractable", data=["lab.csv"])).groups.values()
    for table in ("observations", "working"):
        cited = {row[f"{label}_label"]: (row["file"], row["row"], row["column"]) for row in group_trace(group)[table]}
        assert cited == {"B8": ("lab.csv", 5, "area"), "B9": ("lab.csv", 6, "area")}

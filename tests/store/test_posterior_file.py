import pytest
import xarray
from helpers import uptake

from bioavail.inference.fit import fit
from bioavail.inference.sample import sample
from bioavail.store.posterior_file import posterior_file
from validation.designs import problem_of


@pytest.fixture(scope="module")
def stored():
    problem = problem_of(uptake(), {"model": "sampler_uptake"})
    return posterior_file(problem, sample(problem, fit(problem)), simulated=True)


# netcdf4 is Unidata's own library, which R and most other readers use.
@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_the_file_holds_the_tree(stored, engine, tmp_path):
    (tmp_path / "posterior.nc").write_bytes(stored.netcdf())
    with xarray.open_datatree(tmp_path / "posterior.nc", engine=engine) as tree:
        xarray.testing.assert_identical(tree, stored.tree())
        assert tree["constant_data"]["censored"].dtype == bool
    assert stored.netcdf() == (tmp_path / "posterior.nc").read_bytes()

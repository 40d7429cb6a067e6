"""Our writer of posterior.nc, held against xarray's own."""

import io
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from sandlance.results.netcdf import as_netcdf
from sandlance.results.posterior import labelled

RUNS = Path(__file__).parents[1] / "release" / "runs-10a9159"


def assert_reads_as_from_xarray(tree):
    ours, theirs = (
        xr.load_datatree(io.BytesIO(content), engine="h5netcdf")
        for content in (as_netcdf(tree), tree.to_netcdf(engine="h5netcdf"))
    )
    xr.testing.assert_identical(ours, theirs)
    for node in theirs.subtree:
        assert list(ours[node.path].data_vars) == list(node.data_vars)
        kinds = {name: x.dtype for name, x in ours[node.path].variables.items()}
        assert kinds == {name: x.dtype for name, x in node.variables.items()}


@pytest.mark.parametrize("name", ["production", "predation", "multispecies", "prior-only"])
def test_saved_draws_read_as_if_xarray_had_written_them(name):
    assert_reads_as_from_xarray(xr.load_datatree(RUNS / name / "posterior.nc", engine="h5netcdf"))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.text(st.characters(categories=["L", "N", "P", "Zs"])), min_size=1, max_size=3))
def test_any_labels_and_kinds_of_number_read_as_if_xarray_had_written_them(names):
    values = labelled(np.resize([1.5, np.nan, -np.inf, 0], (2, 3, len(names))), series=names)
    draws = xr.Dataset(
        {"x": values, "diverging": values > 0, "short": values.astype(np.float32), "one": 7},
        {"year": ("series", np.arange(len(names)))},
        {"method": names[0]},
    )
    assert_reads_as_from_xarray(xr.DataTree.from_dict({"posterior": draws}))


def test_a_fit_with_no_observation_has_an_empty_axis():
    empty = xr.Dataset(
        {"value": labelled(np.empty((2, 3, 0)), observation=np.arange(0))},
        {"series": ("observation", np.array([], str))},
    )
    content = as_netcdf(xr.DataTree.from_dict({"fitted": empty}))
    found = xr.load_dataset(io.BytesIO(content), group="fitted", engine="h5netcdf")
    assert dict(found.sizes) == {"chain": 2, "draw": 3, "observation": 0}
    assert found["series"].dims == ("observation",)

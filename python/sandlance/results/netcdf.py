"""Writing draws as netCDF-4, which is HDF5 with a dimension scale for each axis.

xarray reads the file as if it had written it, as a test shows. Its own writer takes a seventh of
a small fit's time.
"""

import io

import h5py
import numpy as np
import xarray as xr


def as_netcdf(tree: xr.DataTree) -> memoryview:
    """The file's content. It is made in memory, for HDF5 crashes when the disk fills under it."""
    content = io.BytesIO()
    with h5py.File(content, "w", track_order=True) as file:
        for node in tree.subtree:
            group = file if node.is_root else file.create_group(node.path, track_order=True)
            _fill(group, node.to_dataset())
    return content.getbuffer()


def _fill(group: h5py.Group, data: xr.Dataset) -> None:
    group.attrs.update(data.attrs)
    scales = {dim: _write(group, data[dim]) for dim in data.dims}
    for dim, scale in scales.items():
        scale.make_scale(dim)
    for name in (name for name in data.variables if name not in scales):
        written = _write(group, data[name])
        for axis, dim in zip(written.dims, data[name].dims, strict=True):
            axis.attach_scale(scales[dim])
        labels = sorted(str(label) for label in data[name].coords if label not in scales)
        if labels and name in data.data_vars:
            written.attrs["coordinates"] = " ".join(labels)


def _write(group: h5py.Group, variable: xr.DataArray) -> h5py.Dataset:
    values, notes = variable.to_numpy(), dict(variable.attrs)
    if values.dtype.kind in "UO":
        values = values.astype(str).astype(h5py.string_dtype())
    elif values.dtype == bool:  # netCDF has no such type
        values, notes["dtype"] = values.astype(np.int8), "bool"
    written = group.create_dataset(variable.name, data=values, track_order=True)
    written.attrs.update(notes)
    return written

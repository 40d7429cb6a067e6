"""Each example's tables, saved again in other ways by pandas, give the same table."""

from pathlib import Path

import pandas as pd
import pytest

from sandlance import bundled
from sandlance.config.files import read_toml
from sandlance.models import find_model
from sandlance.tables.reading import read_table
from sandlance.workflow.inputs import write_inputs

TABLES = {
    f"{path.parent.name}/{name}": (path.parent / file, find_model(config["model"]).tables[name])
    for path in sorted(bundled.EXAMPLES.glob("*/config.toml"))
    for config in [read_toml(path)]
    for name, file in config.get("data", {}).items()
}


def layouts(frame, spec):
    """The long table shuffled, and each wide layout that loses nothing."""
    yield frame.sample(frac=1, random_state=1).rename(columns=str.title)
    value = spec.measurement
    if value is None or set(frame) - {*spec.key, value.name} or frame.isna().any(axis=None):
        return
    for across in spec.key:
        down = [name for name in spec.key if name != across and name in frame]
        column = next(column for column in spec.columns if column.name == across)
        if down and column.required and frame[across].nunique() > 1:
            wide = frame.pivot(index=down, columns=across, values=value.name).reset_index()
            yield wide.rename(columns=lambda header: str(header).removesuffix(".0"))


@pytest.mark.parametrize("example", TABLES)
def test_saved_again(tmp_path, example):
    path, spec = TABLES[example]

    def read(file, **entry):
        return read_table("t", {"file": file, **entry}, spec, Path()).frame.reset_index(drop=True)

    clean = read(path)
    write_inputs(tmp_path, {}, {"t": clean})
    pd.testing.assert_frame_equal(read(tmp_path / "t.csv"), clean, check_exact=True)
    for layout in layouts(pd.read_csv(path), spec):
        layout.to_csv(tmp_path / "a.csv", sep=";", decimal=",", encoding="utf-16", index=False)
        layout.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1, index=False)
        for found in (read(tmp_path / "a.csv", decimal=","), read(tmp_path / "a.xlsx")):
            pd.testing.assert_frame_equal(found, clean)

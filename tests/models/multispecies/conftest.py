import pandas as pd
import pytest

from sandlance import bundled
from sandlance.workflow.inputs import check_draft, read_draft

JARPN = bundled.EXAMPLES / "jarpn"


@pytest.fixture(scope="session")
def table():
    """One of the example's tables, as text."""
    return lambda name: pd.read_csv(JARPN / f"{name}.csv", dtype=str, keep_default_na=False)


@pytest.fixture(scope="session")
def jarpn():
    """The example's checked inputs, with other settings or tables. A table of None is left out."""

    def build(overrides=None, **tables):
        given = {name: frame for name, frame in tables.items() if frame is not None}
        draft = read_draft(JARPN / "config.toml", data=given, overrides=overrides)
        for name in tables.keys() - given.keys():
            del draft.content["data"][name]
        if "diets" not in draft.content["data"]:
            del draft.content["parameters"]
        return check_draft(draft)

    return build

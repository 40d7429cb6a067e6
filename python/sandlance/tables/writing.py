"""Writing CSV files."""

from pathlib import Path

import pandas as pd


def write_csv(frame: pd.DataFrame, path: Path, *, exact: bool = False) -> None:
    """Write UTF-8, with 8 significant digits, or with every digit if `exact`."""
    digits = None if exact else "%.8g"
    frame.to_csv(path, index=False, lineterminator="\n", float_format=digits, encoding="utf-8")


def read_saved_csv(path: Path) -> pd.DataFrame:
    """Read a file that `write_csv` wrote. Only an empty cell is missing: "NA" may be a name."""
    return pd.read_csv(path, keep_default_na=False, na_values=[""], float_precision="round_trip")

import numpy as np
import pandas as pd

from sandlance.figures.files import save_figures
from sandlance.figures.trials import headline_figure, trajectory_comparison


def test_best_fits_are_drawn_with_no_intervals(tmp_path):
    blank = dict.fromkeys(["q5", "q25", "q75", "q95"], np.nan)
    rows = pd.DataFrame({"trial": ["base", "$x$"] * 2, "median": [1.0, 2, 3, 4], **blank})
    figures = [
        headline_figure(rows[1:2].assign(parameter="K"), {"K": "K"}, "base", "its estimate"),
        trajectory_comparison(rows.assign(year=[1, 1, 2, 2]), "abundance", "base"),
    ]
    for name in save_figures(figures, tmp_path):
        assert (tmp_path / "figures" / f"{name}.png").stat().st_size > 0

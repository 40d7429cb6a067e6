import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from scipy.ndimage import gaussian_filter1d

from sandlance.figures import style
from sandlance.figures.base import Figure
from sandlance.figures.common import smoothed_density

DATA = pd.DataFrame({"x": [1, 2, 3] * 2, "y": [2.0, -1, 5, 3, 4, 9], "panel": list("aaabbb")})
BAND = p9.aes(ymin="y - 1", ymax="y + 1")
PARTS = {
    "a band": [p9.geom_ribbon(BAND, alpha=0.2), p9.geom_area(alpha=0.2)],
    "a band with a line on each side": [p9.geom_ribbon(BAND, color="red", alpha=0.2)],
    "values beyond the limits": [p9.geom_line(), p9.scale_y_continuous(limits=(0, None))],
    "a box to the edge": [p9.annotate("rect", xmin=2, xmax=np.inf, ymin=0, ymax=1, alpha=0.2)],
    "a view of a part": [p9.geom_line(), p9.coord_cartesian(ylim=(1, 4), expand=False)],
    "an axis of labels": [p9.aes(x="panel")],
}


@pytest.mark.parametrize("case", PARTS)
def test_the_shortcuts_change_no_pixel(case, monkeypatch):
    def plot():
        panels = p9.ggplot(DATA, p9.aes("x", "y")) + p9.facet_wrap("panel", scales="free_y")
        return panels + PARTS[case] + p9.geom_point()

    figure = Figure("test", "data", "", plot, 2)
    quick = style.drawn(figure, "")
    monkeypatch.setattr(style, "skip_unseen_work", lambda plot: None)
    assert quick.tobytes() == style.drawn(figure, "").tobytes()


def test_a_density_is_smoothed_as_scipy_would_with_reflection_at_a_bound():
    draws = np.random.default_rng(1).exponential(size=4000)
    x, density = smoothed_density(draws)
    width = x[1] - x[0]
    counts = np.histogram(draws, np.append(x, x[-1] + width) - width / 2)[0]
    silverman = 0.9 * np.subtract(*np.quantile(draws, [0.75, 0.25])) / 1.34 * 4000**-0.2
    expected = gaussian_filter1d(counts / (4000 * width), silverman / width, mode="reflect")
    assert density == pytest.approx(expected, abs=2e-3)

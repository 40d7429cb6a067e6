import numpy as np

from sandlance.figures.projection import kobe_figure


def test_a_quadrant_with_a_few_draws_is_not_called_impossible():
    biomass, rate = np.full((2, 1000), 0.5), np.full((2, 1000), 2.0)
    biomass[-1, :3], rate[-1, :3] = 2, 0.5
    figure = kobe_figure(np.array([2000, 2001]), biomass, rate, "result")
    assert figure.caption.endswith(
        "is red over 99%, orange under 1%, yellow under 1%, green under 1%."
    )

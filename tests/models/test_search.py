import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sandlance.models.search import maximise


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.floats(0.002, 1), st.floats(0.5, 1))
def test_a_peak_is_found_however_soon_the_curve_falls_to_zero(end, cliff):
    """The parabola peaks at end / 2, and is cut off at a share of the way to its end."""
    best, top = maximise(lambda x: np.where(x <= cliff * end, x * (end - x), 0), np.array([1.0]))
    assert best[0] == pytest.approx(end / 2, rel=2e-3)
    assert top[0] == pytest.approx(end**2 / 4, rel=1e-5)

"""The notation for priors, against SciPy's distributions."""

import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sandlance.config.priors import Parameter, parse_prior
from sandlance.errors import InputError

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)
ANY = Parameter("anything", None, lower=-math.inf)
REFERENCE = {
    "uniform": lambda a, b: stats.uniform(a, b - a),
    "loguniform": stats.loguniform,
    "normal": stats.norm,
    "lognormal": lambda a, b: stats.lognorm(b, scale=math.exp(a)),
    "beta": stats.beta,
    "gamma": lambda a, b: stats.gamma(a, scale=1 / b),
}
gaps = st.sampled_from(["", " ", "  "])


@seeded
@given(st.sampled_from(list(REFERENCE)), st.floats(0.5, 2), st.floats(2.5, 4), gaps, st.booleans())
def test_any_spelling_means_the_same_distribution(family, a, b, gap, cut):
    reference = REFERENCE[family](a, b)
    low, high = map(float, reference.ppf([0.2, 0.6]))
    bounds = f"{gap}T[{low!r},{gap}{high!r}]" if cut else ""
    prior = parse_prior(f"{gap}{family}({gap}{a:.17e},{gap}{b!r}){bounds}{gap}", ANY)
    assert prior.quantile(0.5) == pytest.approx(reference.ppf(0.4 if cut else 0.5))


@seeded
@given(
    st.builds("{}({}, {}) T[{}, {}]".format, st.sampled_from(list(REFERENCE)), *[st.floats()] * 4)
    | st.text("normal(),T[]01.-e ")
    | st.floats()
    | st.integers()
)
def test_anything_gives_a_prior_or_our_own_error(notation):
    with suppress(InputError):
        prior = parse_prior(notation, ANY)
        assert prior.lower < prior.upper

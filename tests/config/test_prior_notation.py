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
    | st.builds(
        "{0}({1[0]}={2}, {1[1]}={3})".format,
        st.sampled_from([*REFERENCE, "precision_gamma"]),
        st.sampled_from([("q5", "q95"), ("mean", "cv"), ("mean", "sd"), ("median", "cv")]),
        *[st.floats()] * 2,
    )
    | st.text("normal(),T[]01.-e ")
    | st.floats()
    | st.integers()
)
def test_anything_gives_a_prior_or_our_own_error(notation):
    with suppress(InputError):
        prior = parse_prior(notation, ANY)
        assert prior.lower < prior.upper


@seeded
@given(
    st.sampled_from(["normal", "lognormal", "beta", "gamma", "precision_gamma"]),
    st.floats(0.001, 0.5),
    st.floats(0.01, 0.98),
)
def test_a_range_has_5_percent_on_each_side(family, low, share):
    high = low + share * (1 - low)
    prior = parse_prior(f"{family}(q95 = {high!r}, q5={low!r})", ANY)
    if family == "precision_gamma":
        below = REFERENCE["gamma"](prior.a, prior.b).sf([low**-2, high**-2])
    else:
        below = REFERENCE[family](prior.a, prior.b).cdf([low, high])
    assert below == pytest.approx([0.05, 0.95], abs=1e-6)


@pytest.mark.parametrize(
    ("notation", "centre", "cv"),
    [
        ("lognormal(median=0.4, cv=0.5)", "median", 0.5),
        ("lognormal(mean=0.4, cv=0.5)", "mean", 0.5),
        ("normal(mean=0.4, cv=0.5)", "mean", 0.5),
        ("normal(sd=0.1, mean=0.4)", "mean", 0.25),
        ("beta(mean=0.4, cv=0.5)", "mean", 0.5),
        ("gamma(mean=0.4, sd=0.1)", "mean", 0.25),
    ],
)
def test_a_centre_and_a_spread_are_those_of_the_distribution(notation, centre, cv):
    prior = parse_prior(notation, ANY)
    reference = REFERENCE[prior.family](prior.a, prior.b)
    assert getattr(reference, centre)() == pytest.approx(0.4)
    assert reference.std() / reference.mean() == pytest.approx(cv)


@pytest.mark.parametrize(
    ("notation", "message"),
    [
        ("lognormal(0.4, cv=0.5)", r"Write lognormal\(log median.*or lognormal\(median=…, cv=…\)"),
        ("lognormal(median=0.4, sd=0.5)", "takes no median with sd"),
        ("lognormal(median=0.4, cv=50)", "Write 20% as cv=0.2"),
        ("lognormal(median=-1, cv=0.5)", "median=-1. Use a value above 0"),
        ("lognormal(q5=0.8, q95=0.2)", "Make q5 the lower"),
        ("beta(q5=0.2, q95=1)", "between 0 and 1"),
        ("beta(mean=0.5, sd=0.6)", "Keep it below 0.5"),
    ],
)
def test_a_bad_named_argument_is_told(notation, message):
    with pytest.raises(InputError, match=message):
        parse_prior(notation, ANY)

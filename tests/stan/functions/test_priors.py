import numpy as np
import pytest
from scipy import stats

from sandlance.config.priors import Parameter, parse_prior
from stan_tools import stan_function

ANY = Parameter("x", None, lower=-np.inf)
X = np.array([0.2, 0.45, 0.7])


@pytest.mark.parametrize(
    ("notation", "log_density"),
    [
        ("uniform(0.1, 0.9)", stats.uniform(0.1, 0.8).logpdf),
        ("loguniform(0.1, 0.9)", stats.loguniform(0.1, 0.9).logpdf),
        ("normal(0.3, 0.5) T[0, ]", stats.truncnorm(-0.6, np.inf, 0.3, 0.5).logpdf),
        ("lognormal(-1, 0.7)", stats.lognorm(0.7, scale=np.exp(-1)).logpdf),
        ("beta(2, 5)", stats.beta(2, 5).logpdf),
        ("gamma(3, 4)", stats.gamma(3, scale=1 / 4).logpdf),
        (
            "precision_gamma(2, 0.5)",
            lambda x: stats.invgamma(2, scale=0.5).logpdf(x**2) + np.log(2 * x),
        ),
    ],
)
def test_stan_and_python_agree_with_scipy(notation, log_density):
    prior, log_prior = parse_prior(notation, ANY), stan_function("log_prior", "priors")
    in_stan = [log_prior(x=[x], prior=prior.for_stan()) for x in X]
    assert np.ptp(in_stan - log_density(X)) < 1e-10
    assert prior.density(X) == pytest.approx(np.exp(log_density(X)), rel=1e-6)


@pytest.mark.parametrize("bounds", ["[, ]", "[1, ]", "[, 2]", "[1, 2]"])
def test_into_bounds_has_the_stated_slope(bounds):
    prior = parse_prior(f"normal(1.5, 1) T{bounds}", ANY).for_stan()
    into, slope = (stan_function(name, "priors") for name in ("into_bounds", "log_bounds_jacobian"))
    u = np.array([-3.0, 0.2, 4.0])
    x = into(u=u, prior=prior)
    assert np.all((prior[3] < x) & (x < prior[4]))
    numeric = np.log(np.abs(into(u=u + 1e-6, prior=prior) - into(u=u - 1e-6, prior=prior)))
    assert np.ptp(numeric - [slope(u=[each], prior=prior) for each in u]) < 1e-6

"""ArviZ opens posterior.nc, and its own plots and statistics work on it."""

import arviz_stats
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import sandlance
import stock_tools
from production_tools import production_config
from sandlance import bundled
from sandlance.engines.embedded import Embedded
from sandlance.workflow.inputs import check_draft, read_draft

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHORT = {"sampler": {"chains": 2, "warmup": 100, "draws": 200, "max_minutes": 0}}


@pytest.fixture(scope="module", params=["production", "delay-difference"])
def tree(request, tmp_path_factory):
    config = production_config() if request.param == "production" else stock_tools.config()
    folder = tmp_path_factory.mktemp("arviz") / "run"
    sandlance.fit(config | SHORT, folder, engine="embedded", quiet=True)
    return xr.load_datatree(folder / "posterior.nc", engine="h5netcdf")


def test_the_replicates_are_lognormal_about_the_fit(tree):
    ratio = tree["posterior_predictive"]["value"] / tree["fitted"]["median"]
    errors = (np.log(ratio) / tree["fitted"]["log_sd"]).to_numpy()
    assert stats.kstest(errors[np.isfinite(errors)], "norm").pvalue > 0.001
    assert np.isfinite(tree["posterior_predictive"]["value"]).all()


@pytest.mark.parametrize(
    ("plot", "options"),
    [
        ("plot_ppc_dist", {"num_samples": 5}),
        ("plot_ppc_pit", {}),
        ("plot_loo_pit", {}),
        ("plot_trace", {"var_names": ["r"]}),
        ("plot_energy", {}),
    ],
)
def test_its_plots(tree, plot, options):
    arviz_plots = pytest.importorskip("arviz_plots", reason="its plots need Python 3.12")
    figure = getattr(arviz_plots, plot)(tree, backend="matplotlib", **options).viz["figure"].item()
    assert any(axes.lines for axes in figure.axes)
    plt.close(figure)


def test_loo(tree):
    found = arviz_stats.loo(tree, pointwise=True)
    within = np.log(np.exp(tree["log_likelihood"]["value"].astype(float)).mean(["chain", "draw"]))
    assert found.elpd_i.shape == within.shape
    assert found.elpd == pytest.approx(float(within.sum()) - found.p, abs=0.01)
    assert found.p > 0


def test_replicated_diets_have_the_mean_of_a_dirichlet_multinomial():
    problem = check_draft(read_draft(bundled.EXAMPLES / "jarpn/config.toml")).problem()
    rng = np.random.default_rng(1)
    at = Embedded().build(problem.program, problem.data).evaluate(problem.start(rng))
    many = {name: np.broadcast_to(x, (1, 4000, *np.shape(x))) for name, x in at.items()}
    found = problem.label(many, rng)["posterior_predictive"]["value"].mean(["chain", "draw"])
    n, alpha = problem.diets.samples["stomachs"].to_numpy(), at["concentration"]
    squares = np.add.reduceat(at["expected"] ** 2, problem.data["first_share"][:-1] - 1)
    expected = n * (squares + (1 - squares) * (n + alpha) / (n * (1 + alpha)))
    np.testing.assert_allclose(found, expected, rtol=0.02)

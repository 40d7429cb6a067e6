import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sandlance.errors import InputError
from sandlance.models.predator_prey.config import Options
from sandlance.models.predator_prey.parameters import derive


def test_the_papers_settings_give_the_expected_parameters():
    p = derive(Options())
    found = [p.alpha, p.beta, p.mu, p.lambda_, p.lambda_star]
    assert found == pytest.approx([3.3829, 0.9688, 7.1429, 0.6818, 2.9988], abs=5e-5)
    assert p.F_predators_lost == pytest.approx(0.474, abs=5e-4)
    assert p.settles


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    M=st.floats(0.1, 2.5),
    M_predator=st.floats(0.02, 1),
    omega=st.floats(0, 3),
    other_food=st.floats(0, 0.9),
    place=st.floats(0.02, 0.98),
    steepness=st.sampled_from(["printed", "derived", "usual"]),
)
def test_any_valid_settings_meet_the_papers_conditions(
    M, M_predator, omega, other_food, place, steepness
):
    g = math.exp(M) - 1
    h = {
        "printed": 0.2 * g + 0.8 * place,
        "derived": g * (0.2 + 0.8 * place),
        "usual": 0.2 + 0.8 * place,
    }[steepness]
    p = derive(
        Options(
            M=M, M_predator=M_predator, omega=omega, other_food=other_food, h=h, steepness=steepness
        )
    )

    def recruits(B):
        return p.alpha * B / (p.beta + B)

    def ration(B):
        return B / (1 + p.mu * B)

    assert (1 + recruits(1)) * math.exp(-M) == pytest.approx(1)
    assert (0.7 + recruits(0.7)) * math.exp(-M) - p.lambda_ * ration(0.7) == pytest.approx(0.7)
    births = p.lambda_star * ration(0.7) + p.subsidy
    assert (1 + births) * math.exp(-M_predator * (1 + omega)) == pytest.approx(1)
    assert p.subsidy / births == pytest.approx(other_food)
    assert ration(0.1) == pytest.approx(ration(0.7) / 2)
    if steepness == "printed":
        assert p.alpha == pytest.approx(0.8 * g / (h - 0.2 * g))
    else:
        assert recruits(0.2) == pytest.approx(h if steepness == "derived" else h * recruits(1))


@pytest.mark.parametrize("h", [0.3, 1.2, -1.0])
def test_a_steepness_with_no_curve_is_refused_with_a_range_that_works(h):
    with pytest.raises(InputError, match=r"options\.h: .*from 0\.3437 to 1\.1436"):
        derive(Options(h=h))
    assert derive(Options(h=0.3437)).beta > derive(Options(h=1.1436)).beta > 0


def test_enough_other_food_keeps_predators_at_any_rate():
    # With no prey, 0.64 of exp(0.3) - 1 births outweigh exp(0.2) - 1 deaths, and 0.63 do not.
    assert math.isnan(derive(Options(other_food=0.64)).F_predators_lost)
    assert derive(Options(other_food=0.63)).F_predators_lost > 0.6

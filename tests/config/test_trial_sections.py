import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sandlance import InputError
from sandlance.config.trials import apply_trial, describe_trial, trial_sections

BASE = {
    "model": "trend",
    "about": {"title": "T", "published": {"tau": [0.05]}},
    "priors": {"tau": 1, "lambda": 2},
    "compare": {"No. 1": [0, 1]},
    "trials": {},
}


def test_a_trial_removes_and_then_overrides_and_leaves_the_base_alone():
    before = copy.deepcopy(BASE)
    section = {"unset": ["priors.tau", "compare.No. 1"], "priors": {"r": 3}, "model": "production"}
    assert apply_trial(BASE, section) == {
        "model": "production",
        "about": {"title": "T"},
        "priors": {"lambda": 2, "r": 3},
        "compare": {},
    }
    assert before == BASE
    assert describe_trial(section).endswith("no compare.No. 1; priors.r = 3; model = production")


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"unset": ["priors.tua"]}, 'Did you mean "priors.tau"'),
        ({"unset": "priors.tau"}, "Write a list"),
        ({"trials": {"x": {}}}, "cannot have trials"),
    ],
)
def test_bad_section(section, message):
    with pytest.raises(InputError, match=message):
        apply_trial(BASE, section)


@pytest.mark.parametrize(
    "name", ["", "..", "../x", "/x", "a\\b", "a\nb", "Base", "figures", "np", "e\u0301", "x" * 201]
)
def test_bad_name(name):
    with pytest.raises(InputError, match="Rename the trial"):
        trial_sections({"trials": {"NP": {}, "é": {}, name: {}}})


def test_names_may_be_in_any_script():
    names = ["感度 1", "r = 0.5 (low)", "Þorskur's, 50%"]
    assert list(trial_sections({"trials": {name: {} for name in names}})) == names


@settings(derandomize=True, deadline=None)
@given(name=st.text("./\\ aB\0é~", max_size=5))
def test_an_accepted_name_is_a_folder_directly_inside(tmp_path_factory, name):
    folder = tmp_path_factory.getbasetemp().resolve()
    try:
        trial_sections({"trials": {name: {}}})
    except InputError:
        return
    assert (folder / name).resolve().parent == folder

import pytest

from sandlance.errors import InputError
from sandlance.workflow.simulate import run_forward


def changed(frame, rows, **values):
    """A table with new values in the rows that a query picks, or without those rows."""
    picked = frame.eval(rows)
    if not values:
        return frame[~picked]
    for column, value in values.items():
        frame.loc[picked, column] = value
    return frame


@pytest.mark.parametrize(
    ("name", "rows", "values", "message"),
    [
        (
            "catch",
            "year == '2003' & predator == 'sei'",
            {"catch": "99000"},
            "row 9: .*larger than the stock",
        ),
        ("catch", "predator == 'sei'", {"predator": "sey"}, 'Did you mean "sei"'),
        ("prey", "prey == 'krill'", {"energy": ""}, "row 6: krill has no energy value"),
        ("prey", "prey == 'krill'", {"energy": "0"}, "krill has no energy value"),
        ("prey", "prey == 'krill'", {"biomass": ""}, "constant stock. Give its biomass"),
        ("prey", "prey == 'anchovy' & age == '1'", {}, "with no gap"),
        ("diets", "prey == 'krill'", {"share": "0.9"}, "must sum to one"),
        ("diets", "prey == 'krill'", {"stomachs": "7"}, "differs within this sample"),
        ("diets", "year == '2001'", {"year": "1990"}, "assessed from 2001 to 2006"),
        ("diets", "year == '2002' & age == '1+'", {"age": "1"}, "Group the ages in the same way"),
        ("preferences", "predator == 'sei'", {"preference": "0"}, "cannot sum to one"),
        ("preferences", "prey == 'krill'", {}, "no preference for krill"),
        ("preferences", "age == '1+'", {"age": "0+"}, "same ages or months"),
        ("preferences", "age == '1+'", {"age": "7"}, "has the ages 0, 1, 2"),
        ("presence", "month == '5'", {"share": "29.3"}, "share of the stock, 0 to 1"),
        ("presence", "month == '5'", {"month": "13"}, "Write 1 to 12"),
        ("recruits", "year == '2003' & prey == 'saury'", {}, "saury has no recruits in 2003"),
        ("fishing", "year == '2003' & prey == 'saury'", {}, "saury age 0 has no F in 2003"),
        ("weights", "prey == 'saury' & age == '1'", {}, "saury age 1 has no weight"),
        ("distribution", "species == 'sei' & month == '7'", {}, "sei has no block in month 7"),
        ("distribution", "species == 'others'", {"north": "20"}, "`north` above it"),
    ],
)
def test_a_bad_table_is_named_with_its_fix(jarpn, table, name, rows, values, message):
    with pytest.raises(InputError, match=message):
        run_forward(jarpn(**{name: changed(table(name), rows, **values)}))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (
            "scenarios.more_whaling.catch.sei",
            9000,
            "scenarios.more_whaling: .*larger than the stock",
        ),
        ("scenarios.x.catch.fin", 1, "scenarios.x.catch.fin: no such predator"),
        ("scenarios.x.F_multiplier.krill", 1, "no prey with ages"),
        ("scenarios.x", {}, "changes nothing"),
        ("scenarios.base.MSYR", 0.02, "name is taken"),
        ("options.MSYR", 0.03, "only for 0.02, 0.04, 0.06"),
        ("options.MSYR", {"sei": 0.02}, "no rate for brydes"),
        ("options.MSYR", "high", "Write a rate"),
        ("options.projection_years", 0, "acts on the projected years"),
        ("fish.anchovi.expansion", 2, 'Did you mean "anchovy"'),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(jarpn, key, value, message):
    with pytest.raises(InputError, match=message):
        run_forward(jarpn({key: value}))


def test_whales_cannot_eat_more_fish_than_there_are(jarpn, table):
    with pytest.raises(InputError, match="more than 95% of all anchovy"):
        run_forward(jarpn(predators=table("predators").assign(feeding_factor=200)))


def test_a_fit_refuses_a_diet_that_the_model_cannot_give(jarpn, table):
    preferences = changed(table("preferences"), "prey == 'krill'", preference="0")
    with pytest.raises(InputError, match="ate krill, but its preference is 0"):
        jarpn(preferences=preferences).problem()


def test_a_fit_needs_diets(jarpn):
    with pytest.raises(InputError, match=r"data\.diets: is missing"):
        jarpn(diets=None).problem()


def test_an_age_with_no_fish_in_any_year_is_refused(jarpn, table):
    prey = changed(table("prey").assign(numbers=""), "prey == 'saury' & age == '1'", numbers="0")
    one_year = table("recruits").query("year == '2001'")
    with pytest.raises(InputError, match="row 5: there is no saury age 1"):
        run_forward(jarpn(prey=prey, recruits=one_year, fishing=None))

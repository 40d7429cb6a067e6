import pytest

import sandlance
from check_tools import QUICK, in_this_process, stock
from command_tools import command
from sandlance import InputError

CONFIG = """model = "production"
[data]
catch = "stock.csv"
indices = { file = "stock.csv", columns = { value = ["cpue"] } }
[trials.late]
options.first_year = 2002
"""
TABLE = "year,catch,cpue,remark\n2001,5,1.5,\n2002,6,1.4,\n#2002,60,9,\n2003,7,,wet\n2004,4,1.2,\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "config.toml").write_text(CONFIG)
    (tmp_path / "stock.csv").write_text(TABLE)
    return tmp_path


def test_it_says_what_it_read_draws_it_and_fits_nothing(folder):
    done = command("inspect", "config.toml", folder=folder)
    assert done.returncode == 0, done.stderr
    assert 'indices: stock.csv, 3 rows; series "cpue" 2001–2004 (3 years).' in done.stdout
    assert '"remark"' in done.stdout and "row 4 (commented out)" in done.stdout
    assert 'In trial "late"' in done.stdout and "unfished in 2002" in done.stderr
    run = sandlance.load(folder / "inspection")
    assert list(run.info["figures"]) == ["catch", "indices"]
    assert list(run.table("inputs/catch")["catch"]) == [5, 6, 7, 4]
    assert "posterior.nc" not in run.info["files"]
    with pytest.raises(InputError, match="nothing was fitted"):
        sandlance.report(run)


@pytest.mark.parametrize(
    ("setting", "named"),
    [("priors.K=3", "larger than the stock"), ("trials.late.options.shap=2", 'trial "late"')],
)
def test_a_problem_exits_with_2_after_what_was_read(folder, setting, named):
    done = command("inspect", "config.toml", "--set", setting, folder=folder)
    assert done.returncode == 2 and named in done.stderr
    assert "catch: stock.csv, 4 rows" in done.stdout
    assert not (folder / "inspection").exists()


def test_a_fit_lists_its_tables_before_it_samples(tmp_path, monkeypatch, capsys):
    in_this_process(monkeypatch)
    config = stock() | {"options": {"process_error": False, "last_year": 2015}}
    sandlance.fit(config, tmp_path / "run", **QUICK | {"quiet": False})
    said = capsys.readouterr().err
    assert said.index('series "cpue" 1990–2019') < said.index("Sampling")
    assert said.index("8 rows after options.last_year") < said.index("Sampling")

"""No command fails over a sign that the terminal cannot show."""

import pytest

from command_tools import command


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932"])
def test_a_folder_in_any_script(tmp_path, encoding):
    done = command("init", "minke-cpue", "イカナゴ Þ σ", folder=tmp_path, encoding=encoding)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "イカナゴ Þ σ" / "config.toml").is_file()
    done = command("report", "сельдь ☃", folder=tmp_path, encoding=encoding)
    assert done.returncode == 2 and "not a run" in done.stderr and "Traceback" not in done.stderr


def test_a_greek_letter_is_spelt_out(tmp_path):
    assert command("init", "forage-fish", "fish", folder=tmp_path).returncode == 0
    short = ["--set", "options.years=1000", "--set", "options.sigma_R=[0, 0.3]"]
    done = command(
        "simulate", "fish/config.toml", "-o", "run", *short, folder=tmp_path, encoding="cp1252"
    )
    assert done.returncode == 0, done.stderr
    assert "sigma_R" in done.stdout and "\\u" not in done.stdout

"""Configs as Notepad saves them."""

import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from sandlance.config.files import expand, merge, parse_setting, read_toml
from sandlance.errors import InputError

seeded = settings(derandomize=True, max_examples=100, deadline=None, database=None)
keys = st.text("abc_", min_size=1, max_size=3)
values = st.integers(-(2**62), 2**62) | st.floats(allow_nan=False) | st.text() | st.booleans()
configs = st.dictionaries(keys, values | st.dictionaries(keys, values | st.lists(values)))


def read(content: bytes):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "config.toml").write_bytes(content)
        return read_toml(Path(folder) / "config.toml")


@seeded
@given(configs, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.sampled_from(["\n", "\r\n"]))
def test_any_config_in_any_unicode_encoding(config, encoding, ending):
    assert read(tomli_w.dumps(config).replace("\n", ending).encode(encoding)) == config


@pytest.mark.parametrize(
    ("title", "encoding"), [("Tobis, Nordsøen", "cp1252"), ("仙台湾", "cp932")]
)
def test_what_notepad_calls_ansi(title, encoding):
    assert read(f'title = "{title}"\r\n'.encode(encoding)) == {"title": title}


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        (r'catch = "C:\Users\me\catch.csv"', "use single quotes"),
        ("catch = “catch.csv”", "straight quotes"),
        ("catch\u00a0= 1", "no-break space"),
        ("power = 0,5", "decimal point"),
        ("on = TRUE", "small letters"),
        ("r = uniform(0, 1)", "Put text in quotes"),
        ('model = "again"', "Keep one"),
    ],
)
def test_a_slip_gets_its_line_and_its_fix(line, fix):
    with pytest.raises(InputError, match=rf"config\.toml, line 2: .*{fix}"):
        read(f'model = "trend"\n{line}\n'.encode())


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 5000, "a" + ".a" * 50_000 + " = 1", "a = " + "9" * 400, "a = " + "9" * 5000],
    ids=["lists", "keys", "number", "longer number"],
)
def test_what_would_exhaust_the_parser(text):
    with pytest.raises(InputError):
        read(text.encode())


@seeded
@given(st.text("ab=.[]{}\"'\\#,1 \n\t", max_size=30).map(str.encode) | st.binary())
def test_anything_gives_a_config_or_our_own_error(content):
    with suppress(InputError):
        assert isinstance(read(content), dict)


@seeded
@given(configs, keys, keys, values)
def test_a_setting_changes_its_own_key_and_no_other(config, section, key, value):
    text = tomli_w.dumps({"v": value}).removeprefix("v = ")
    changed = merge(config, expand(dict([parse_setting(f"{section}.{key}={text}")])))
    assert changed.pop(section)[key] == value
    assert changed == {name: kept for name, kept in config.items() if name != section}


def test_a_setting_needs_no_quotes_and_no_leading_zero():
    assert parse_setting("priors.r=uniform(0, 1)") == ("priors.r", "uniform(0, 1)")
    assert parse_setting("options.power=.5") == ("options.power", 0.5)

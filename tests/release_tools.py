"""Everything that a user's program can name, as plain data. Run this file to print it as JSON."""

import inspect
import json
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

import sandlance
from sandlance import bundled
from sandlance.config.files import read_toml
from sandlance.models import find_model
from sandlance.reports import open_report
from sandlance.reports.interface import Report
from sandlance.reports.sections import SECTIONS
from sandlance.tables.source import Source


def arguments(function):
    """Each argument's default, by name. One that can be given by position has its number."""
    return {
        (f"{i}:" if each.kind != each.KEYWORD_ONLY else "") + each.name: (
            "required" if each.default is each.empty else repr(each.default)
        )
        for i, each in enumerate(inspect.signature(function).parameters.values())
    }


def python():
    found = {"open_report": arguments(open_report)}
    for name in sandlance.__all__:
        thing = getattr(sandlance, name)
        found[name] = arguments(thing) if inspect.isfunction(thing) else {}
        if isinstance(thing, type):
            found[name] = {f"is a {base.__name__}": "" for base in thing.__mro__[1:-1]}
    for kind in (sandlance.Run, Report):
        for name, member in vars(kind).items():
            if not name.startswith("_"):
                is_method = inspect.isfunction(member)
                found[f"{kind.__name__}.{name}"] = arguments(member) if is_method else {}
    return found | {"sections": dict.fromkeys(SECTIONS, "")}


def flags():
    from sandlance.cli import app

    group, found = typer.main.get_command(app), {}
    for name, command in {"sandlance": group, **group.commands}.items():
        found[name] = {}
        for i, each in enumerate(command.params):
            default = "required" if each.required else repr(each.default)
            many = ", repeated" if each.multiple else ""
            for flag in each.opts if each.param_type_name == "option" else [f"argument {i}"]:
                found[name][flag] = default + many
    return found


def keys(annotation, path=""):
    """Every dotted key of a section with its default, and each word that a key may be set to."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = f"{path}.{field.alias or name}".lstrip(".")
            default = "" if isinstance(field.default, BaseModel) else repr(field.default)
            yield key, "required" if field.is_required() else default
            yield from keys(field.annotation, key)
    elif get_origin(annotation) is Literal:
        yield from ((f"{path} = {choice}", "") for choice in get_args(annotation))
    else:
        for argument in get_args(annotation):
            yield from keys(argument, path)


def configs():
    from sandlance.workflow.inputs import check_draft, read_draft

    found = {"a table in [data]": dict(keys(Source)), "examples": {}}
    for path in sorted(bundled.EXAMPLES.glob("*/config.toml")):
        name = read_toml(path)["model"]
        model = find_model(name)
        found["examples"][path.parent.name] = name
        found[name] = dict(keys(model.schema))
        for table, spec in model.tables.items():
            found[name][f"data.{table}"] = "required" if spec.required else ""
            found[f"{name}: data.{table}"] = {
                column.name: "required" if column.required else "" for column in spec.columns
            }
        if model.problem is not None:
            definitions = check_draft(read_draft(path)).problem().definitions
            found[name] |= {f"priors.{parameter}": "" for parameter in definitions}
    return found


def public_names():
    return {"python": python(), "flags": flags(), "config": configs()}


if __name__ == "__main__":
    print(json.dumps(public_names(), indent=1))

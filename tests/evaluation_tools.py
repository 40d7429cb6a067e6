"""Closed loops on draws from narrow priors, which stand in for a fit."""

from production_tools import INDICES
from projection_tools import config_of, drawn
from sandlance import bundled
from sandlance.config.evaluation import Evaluation
from sandlance.keys import validate
from sandlance.workflow.evaluate.loop import manage
from sandlance.workflow.evaluate.sources import Case, Source, open_source
from sandlance.workflow.evaluate.study import Study
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched

IWC = bundled.EXAMPLES / "iwc-trials" / "config.toml"
CPUE = INDICES[INDICES["series"] == "cpue"].assign(cv=0.1, value=100 * INDICES["value"])


def source_of(model="production", count=200, *, ahead=False, options=None, **priors):
    """Of one of `projection_tools.MODELS`, or of an example's given parameters."""
    if (example := bundled.EXAMPLES / model / "config.toml").exists() and model != "predation":
        content = read_draft(example).content
        content["data"] = {k: example.parent / file for k, file in content.get("data", {}).items()}
        return open_source({k: x for k, x in content.items() if k != "trials"}, {})
    config = config_of(model, ahead=ahead)
    if model == "production":
        config["data"]["indices"] = CPUE
        config["priors"] |= {} if "absolute" in (options or {}) else {"q": {"cpue": 0.8}}
    config["priors"] |= priors
    config["options"] = config.get("options", {}) | (options or {})
    problem, draws = drawn(config, count=count)
    case = Case(check_draft(read_draft(config)), problem, draws)
    return Source({"base": case}, "draws", True, {"simulated": True})


def study_of(source, functions=None, seed=1, **keys):
    settings = validate(Evaluation, {"replicates": 200, "years": 8} | keys, at="evaluation")
    return Study(source, {"base": settings}, functions or {}, None, seed)


def histories(study, world=0, seed=1):
    return {x.name: manage(study.worlds[world], x, study.settings, seed) for x in study.procedures}


def outcome_of(source, functions=None, **keys):
    return study_of(source, functions, **keys).run(unwatched)


def values(outcome, column="value"):
    return (
        outcome.tables["performance"].set_index(["world", "rule", "statistic"])[column].sort_index()
    )

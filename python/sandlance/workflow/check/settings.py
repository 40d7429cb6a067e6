"""The options of `sandlance check`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from sandlance.config.files import expand
from sandlance.config.schema import Sampler
from sandlance.errors import InputError, suggest
from sandlance.keys import Section, bad_key, ignored_key, validate
from sandlance.workflow.check.verdicts import TITLES

NEED_PEELS = frozenset({"retrospective", "hindcast"})


class Settings(Section):
    """The keys `checks.*` of --set. Each has a flag of the same name."""

    only: Annotated[list[str], Field(min_length=1)] | None = None
    peels: Annotated[int, Field(ge=1, le=100)] = 5
    lifespan: Literal["short", "long"] | None = None
    self_test: Annotated[int, Field(ge=1, le=10_000)] | None = None

    @property
    def names(self) -> list[str]:
        """The checks to make, in their usual order."""
        asked = set(self.only or TITLES) - {"self_test"}
        return [k for k in TITLES if k in asked or (k == "self_test" and self.self_test)]


def read_settings(changes: Mapping[str, Any]) -> Settings:
    """Check every dotted key, and refuse any that would change nothing."""
    sections = expand(changes)
    for key in changes:
        if key.partition(".")[0] not in ("checks", "sampler"):
            raise InputError(
                f"--set {key}: only keys of checks and of sampler can change here, such as "
                "checks.peels. To change any other, fit again."
            )
    validate(Sampler, sections.get("sampler", {}), at="sampler")
    settings = validate(Settings, sections.get("checks", {}), at="checks")
    for name in settings.only or []:
        if name not in TITLES:
            raise InputError(f'--only: there is no check "{name}". {suggest(name, TITLES)}')
    if "self_test" in (settings.only or []) and not settings.self_test:
        raise InputError("--only self_test: say how many data sets, as in --self-test 20.")
    for key, users in (("peels", NEED_PEELS), ("lifespan", {"retrospective"})):
        if settings.given(key) and not users & set(settings.names):
            raise bad_key(f"checks.{key}", "would be ignored: --only leaves out what uses it.")
    if "sampler" in sections and not (NEED_PEELS | {"self_test"}) & set(settings.names):
        raise ignored_key("sampler", "none of these checks refits")
    return settings

"""The sections that every model's config shares."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from sandlance.keys import Section

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Year = Annotated[int, Field(ge=0, le=9999)]
Seed = Annotated[int, Field(ge=0, lt=2**31)]


class About(Section):
    """Where the data come from. It changes no number."""

    title: str = ""
    source: str = ""
    simulated: bool = False
    #: A paper's estimates, by the names of summary.csv: [estimate] or [estimate, low, high].
    published: dict[str, Annotated[list[float], Field(min_length=1, max_length=3)]] = {}
    #: Which paper that is, and why its estimates differ from these.
    comparison: str = ""


class Sampler(Section):
    """How long to sample. `warmup` and `draws` are for each chain; each model has defaults."""

    seed: Seed = 1
    chains: Annotated[int, Field(ge=2, le=64)] = 4
    warmup: Annotated[int, Field(ge=10, le=100_000)] | None = None
    draws: Annotated[int, Field(ge=10, le=100_000)] | None = None
    max_minutes: NonNegative = 10

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.chains * (self.draws or 0) > 400_000:
            raise ValueError("chains times draws is over the limit of 400,000. Lower one of them.")
        return self


class Config(Section):
    """A whole config. Each model extends it with `options` and any sections of its own."""

    model: str
    about: About = About()
    data: dict[str, Any] = {}
    priors: dict[str, Any] = {}
    sampler: Sampler = Sampler()

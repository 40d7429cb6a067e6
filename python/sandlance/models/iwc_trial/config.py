"""The config of an IWC trial."""

from typing import Annotated, Literal

from pydantic import Field

from sandlance.config.evaluation import Evaluation
from sandlance.config.schema import Config
from sandlance.keys import Section


class Options(Section):
    #: The whales that births depend on, and that MSYR and MSYL are stated for.
    component: Literal["mature", "1+"] = "mature"
    survey_error: bool = True


class Parameters(Section):
    MSYR: Annotated[float, Field(ge=0.001, le=0.07)] = 0.01
    MSYL: Annotated[float, Field(ge=0.45, le=0.8)] = 0.6
    #: Of the mature stock, when management starts.
    depletion: Annotated[float, Field(ge=0.05, le=0.999)] = 0.99


class IWCTrialConfig(Config):
    options: Options = Options()
    parameters: Parameters = Parameters()
    evaluation: Evaluation = Evaluation()

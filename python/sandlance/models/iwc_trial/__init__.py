"""The true stock of the IWC's single-stock trials of its Revised Management Procedure."""

from sandlance.models.base import Model
from sandlance.models.iwc_trial.config import IWCTrialConfig
from sandlance.models.iwc_trial.simulation import Trial, simulate

MODEL = Model(IWCTrialConfig, {}, simulate=simulate, operating_model=Trial)

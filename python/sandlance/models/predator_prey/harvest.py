"""Harvest rules. Each sets a year's catch from the prey biomass B at the start of that year."""

from dataclasses import dataclass

import numpy as np

from sandlance.arrays import Floats


@dataclass(frozen=True)
class Harvest:
    """Many rules side by side, as min(cap B, max(B - limit, 0) (share + ramp B)).

    The last axis is the rule. A first axis, if there is one, is the case.
    """

    cap: Floats
    limit: Floats
    share: Floats
    ramp: Floats

    def __len__(self) -> int:
        return self.cap.shape[-1]

    def target_catch(self, B: Floats) -> Floats:
        return np.minimum(
            self.cap * B, np.maximum(B - self.limit, 0) * (self.share + self.ramp * B)
        )


def constant_rate(F: Floats) -> Harvest:
    """F B."""
    return Harvest(F, np.zeros_like(F), F, np.zeros_like(F))


def escapement(level: Floats) -> Harvest:
    """All of B that lies above a level."""
    return Harvest(np.ones_like(level), level, np.ones_like(level), np.zeros_like(level))


def hockey_stick(F: Floats, limit: float, trigger: float) -> Harvest:
    """A rate that rises in a straight line from 0 at the limit to F at the trigger."""
    return Harvest(F, np.full_like(F, limit), np.zeros_like(F), F / (trigger - limit))

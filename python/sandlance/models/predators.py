"""The predator scenarios of a model that knows what predators eat."""

from collections.abc import Iterable


def predator_multiples(asked: Iterable[float]) -> dict[str, float]:
    """Each scenario's predators over the recent ones: the usual three, and then those asked for."""
    usual = {"base": 1.0, "no_predators": 0.0, "double_predators": 2.0}
    return usual | {f"predators_x{k:g}": k for k in asked if k not in usual.values()}

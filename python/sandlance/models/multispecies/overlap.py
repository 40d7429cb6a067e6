"""How far each predator overlaps each prey group, from a table or from distribution grids."""

from typing import Any

import numpy as np

from sandlance.arrays import Floats
from sandlance.errors import suggest
from sandlance.keys import bad_key
from sandlance.models.base import Tables
from sandlance.models.multispecies.names import Groups, fill, months, predator_index, rows
from sandlance.models.multispecies.predators import Predators
from sandlance.tables.spec import Table


def read_overlap(tables: Tables, predators: Predators, groups: Groups) -> Floats:
    """By calendar month, predator and prey group. Zero in months with no feeding."""
    if ("overlap" in tables) == ("distribution" in tables):
        raise bad_key("data", "give either `overlap` or `distribution`, and not both.")
    if "overlap" in tables:
        overlap = _from_table(tables["overlap"], predators, groups)
    else:
        overlap = _from_grids(tables["distribution"], predators, groups)
    return np.where(predators.presence[..., None] > 0, overlap, 0)


def _from_table(table: Table, predators: Predators, groups: Groups) -> Floats:
    overlap = np.full((12, len(predators.names), len(groups)), np.nan)
    for row, entry in rows(table):
        if entry.overlap > 1:
            raise table.error(f"overlap is {entry.overlap:g}. Write a share, from 0 to 1.", row)
        where = np.ix_(
            months(table, row, entry.month),
            np.array([predator_index(table, row, entry.predator, predators.names)]),
            groups.select(table, row, entry.prey, entry.age),
        )
        fill(overlap, where, entry.overlap, table, row)
    for month, p, g in np.argwhere(np.isnan(overlap) & (predators.presence[..., None] > 0)):
        raise table.error(
            f"{predators.names[p]} feeds in month {month + 1}, but has no overlap with "
            f"{groups.labels[g]} then. Add it, as 0 if they never meet. A blank month means all."
        )
    return overlap


def _from_grids(table: Table, predators: Predators, groups: Groups) -> Floats:
    """The share of each prey, weighted by its density, in blocks that hold the predator."""
    n = len(predators.names)
    boxes = np.array([_box(table, row, entry) for row, entry in rows(table)])
    south, west = boxes[:, 0].min(), boxes[:, 2].min()
    boxes -= [south, south, west, west]
    density = np.zeros((12, n + len(groups), boxes[:, 1].max(), boxes[:, 3].max()))
    listed = np.zeros(density.shape[:2], dtype=bool)
    for (row, entry), (low, high, left, right) in zip(rows(table), boxes, strict=True):
        who = np.zeros(n + len(groups), dtype=bool)
        if entry.species in predators.names:
            if entry.age:
                raise table.error("a predator has no ages. Leave age blank.", row)
            who[predators.names.index(entry.species)] = True
        elif entry.species in groups.prey:
            who[n:] = groups.select(table, row, entry.species, entry.age)
        else:
            hint = suggest(entry.species, [*predators.names, *groups.prey])
            raise table.error(f'"{entry.species}" is neither a predator nor a prey. {hint}', row)
        where = months(table, row, entry.month)[:, None] & who
        listed |= where
        box = density[:, :, low:high, left:right]
        box[where] = np.maximum(box[where], entry.density)

    feeding = predators.presence > 0
    needed = np.hstack([feeding, np.tile(feeding.max(axis=1, keepdims=True), len(groups))])
    for month, who in np.argwhere(needed & ~listed):
        raise table.error(
            f"{[*predators.names, *groups.labels][who]} has no block in month {month + 1}, a "
            "feeding month. Add its blocks, or one of density 0 if it is not in the area."
        )
    shared = np.einsum("mpij,mgij->mpg", density[:, :n] > 0, density[:, n:])
    total = density[:, n:].sum(axis=(2, 3))[:, None]
    return np.divide(shared, total, out=np.zeros_like(shared), where=total > 0)


def _box(table: Table, row: int, entry: Any) -> tuple[int, int, int, int]:
    """The south, north, west and east edges of a row's blocks, with longitudes from 0 to 360."""
    north = entry.latitude + 1 if np.isnan(entry.north) else int(entry.north)
    east = entry.longitude + 1 if np.isnan(entry.east) else int(entry.east)
    if not -90 <= entry.latitude < north <= 90:
        raise table.error("latitude lies from -90 to 89, and `north` above it. Correct them.", row)
    west = entry.longitude % 360
    if not (-180 <= entry.longitude < east <= 360 and west + east - entry.longitude <= 360):
        raise table.error(
            "longitude lies from -180 to 359, and `east` above it. Correct them. Past the date "
            "line count on from 180, and split a box that crosses longitude 0.",
            row,
        )
    return entry.latitude, north, west, west + east - entry.longitude

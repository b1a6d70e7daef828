"""Departures from a base period on dask arrays, chunk by chunk."""

from __future__ import annotations

from dataclasses import dataclass, field

import dask.array as da
import numpy as np

from lptrend.alerts import warn
from lptrend.arrays import Array, Ints
from lptrend.engine.anomaly import Climate
from lptrend.engine.notes import MESSAGES, Note
from lptrend.engine.plan import Block


@dataclass
class _Subtractor:
    """The work on each chunk. All the chunks of one result share the record of what they have `told`."""

    climate: Climate
    told: dict[Note, object] = field(default_factory=dict)

    def __call__(self, y: Array, w: Array | None, normals: Array, rows: Ints) -> Array:
        values, notes = self.climate.departures(Block(y, w), normals, rows.ravel())
        for note in Note.NO_BASE, Note.THIN_BASE:
            # `setdefault` is atomic, so that only one of several threads finds its own mark.
            if (notes & note).any() and self.told.setdefault(note, mark := object()) is mark:
                warn(MESSAGES[note].format("some series of a lazy array"))
        return values


def lazy_departures(block: Block, normals: da.Array, climate: Climate) -> da.Array:
    """The values of `departures`, in the chunks of the data. Its notes become warnings when they are computed."""
    y: da.Array = block.y

    def alongside(array: Array) -> da.Array:
        chunks = tuple(
            own if size == sum(own) else -1 for size, own in zip(array.shape, y.chunks, strict=True)
        )
        return da.asarray(array).rechunk(chunks)

    return da.map_blocks(
        _Subtractor(climate),
        y,
        None if block.w is None else alongside(block.w),
        normals.rechunk((-1, *y.chunks[1:])),
        alongside(np.arange(len(y)).reshape(-1, *[1] * (y.ndim - 1))),
        chunks=y.chunks,
        meta=np.empty((0,) * y.ndim, y.dtype),
    )

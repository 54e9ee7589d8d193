"""The best setting for each channel, from several starts in one batch."""

import numpy as np

from solver.dials import Dials, Settings
from solver.landscape import Landscape
from solver.newton import climb
from solver.sweep import sweep


def refine(array, channels, objective, dials: Dials, first: Settings, starts: int, seed: int) -> Settings:
    landscape = Landscape.of(array, channels, objective)
    others = dials.spread(np.random.default_rng(seed).random((starts - 1, len(dials.groups))))
    settings = np.concatenate([first[:, None], np.broadcast_to(others, (len(first), *others.shape))], axis=1)
    runs = landscape[np.repeat(np.arange(len(first)), starts)]
    settings = sweep(runs, dials, settings.reshape(-1, first.shape[1]))
    settings = sweep(runs, dials, dials.nearest(climb(runs, dials, dials.phases(settings), 30, 1e-7)))
    best = runs.value(dials.loads(settings)).reshape(-1, starts).argmax(axis=1)
    return settings.reshape(len(first), starts, -1)[np.arange(len(first)), best]

"""Generators that are hard to solve, each with its absorbing state last."""

import numpy as np


def birth_death(units, spare, failure, repair):
    down = np.arange(spare + 1)
    return np.diag((units - down) * failure, 1) + np.diag(np.r_[down[1:] * repair, 0], -1)


def erlang(stages):
    return np.diag(np.ones(stages), 1)


GENERATORS = {
    "pair": birth_death(2, 1, 1.8, 9.5),
    "repair a million times faster": birth_death(4, 2, 1e-6, 1.0),
    "repair a trillion times faster": birth_death(3, 2, 1e-6, 1e6),
    "complex eigenvalues": [[0, 5, 0, 0], [0, 0, 5, 0], [5, 0, 0, 0.1], [0, 0, 0, 0]],
    "repeated eigenvalues": erlang(4),
    "two slow decays": [
        [0, 1e-3, 1e-9, 0, 0],
        [1e3, 0, 0, 1e-9, 1e-3],
        [0, 0, 0, 1e-3, 0],
        [0, 0, 1e3, 0, 1e-4],
        [0, 0, 0, 0, 0],
    ],
    "slow decays apart": [[0, 1, 1, 0], [0, 0, 0, 1e-9], [0, 0, 0, 2e-9], [0, 0, 0, 0]],
}

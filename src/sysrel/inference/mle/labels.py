"""Label switching: swapping like types may give another mode, or the very same likelihood."""

from collections import defaultdict

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.inference.mle.likelihood import LogLikelihood


def like_blocks(likelihood: LogLikelihood) -> list[Ints]:
    """Return each set of linked owners with like unknowns: one row an owner, of its coordinates."""
    coordinates = likelihood.coordinates
    shared = set(coordinates.parameters.tied.values())
    sets: dict[object, list[list[int]]] = defaultdict(list)
    for part, (columns, _) in enumerate(likelihood.parts):
        own = [int(i) for i in columns if coordinates.names[i] not in shared]
        for owner in dict.fromkeys(coordinates.owners[i] for i in own):
            block = [i for i in own if coordinates.owners[i] == owner]
            kinds = ((coordinates.names[i][len(owner) :], coordinates.axes[i]) for i in block)
            sets[part, *kinds].append(block)
    return [np.array(blocks) for blocks in sets.values() if len(blocks) > 1]


def swapped(points: Floats, first: Ints, second: Ints) -> Floats:
    """Return the points with two blocks of coordinates exchanged."""
    result = points.copy()
    result[..., first], result[..., second] = points[..., second], points[..., first]
    return result


def exchangeable(likelihood: LogLikelihood, near: Floats) -> list[Ints]:
    """Return the sets of blocks within which any swap leaves the likelihood as it is."""
    probes = near + 0.3 * np.random.default_rng(0).standard_normal((8, len(near)))
    logs, found = likelihood(probes), []
    for blocks in like_blocks(likelihood) if np.isfinite(logs).any() else []:
        while len(blocks) > 1:
            others = (likelihood(swapped(probes, blocks[0], block)) for block in blocks)
            is_same = np.array([np.allclose(other, logs, 1e-11, 1e-9) for other in others])
            found += [blocks[is_same]] * int(is_same.sum() > 1)
            blocks = blocks[~is_same]
    return found


def in_order(point: Floats, sets: list[Ints]) -> Floats:
    """Return the one of a point's equal copies whose exchangeable blocks rise."""
    point = point.copy()
    for blocks in sets:
        point[blocks] = point[blocks][np.lexsort(point[blocks].T[::-1].round(4))]
    return point


def relabelled(points: Floats, sets: list[Ints]) -> Floats:
    """Return the points, then copies in which each exchangeable block takes each other's place."""
    copies = [points]
    for blocks in sets:
        for turn in range(1, len(blocks)):
            copies.append(points.copy())
            copies[-1][:, blocks] = points[:, np.roll(blocks, turn, axis=0)]
    return np.concatenate(copies)

"""What causes and component states say of a repairable system's chain (Aslett, 2012, 4.6)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.model.lives import Evidence, Lives, Status
from sysrel.systems.markov.conditions import CAUSE, DOWN, UP, Condition, share_allowed
from sysrel.systems.markov.states import State, StateSpace

_ANY = frozenset({UP, DOWN, CAUSE})


class Sighting(NamedTuple):
    """Evidence, on a system that had failed or on one that was running."""

    has_failed: bool
    evidence: Evidence


def sightings_in(lives: Lives) -> tuple[list[Sighting], Ints]:
    """Return the distinct sightings, the first being bare survival, and the one of each row."""
    codes = 2 * lives.evidence + (lives.status != Status.RUNNING)
    used, code_of = np.unique(codes, return_inverse=True)
    index = {Sighting(False, Evidence()): 0}
    sightings = (Sighting(bool(code % 2), lives.evidences[code // 2]) for code in used)
    numbers = np.array([index.setdefault(one, len(index)) for one in sightings], dtype=np.int64)
    return list(index), numbers[code_of]


def shares_of(space: StateSpace, sightings: Sequence[Sighting]) -> list[tuple[bool, Floats]]:
    """Return P(sighting | exit) for those of failed systems, and else P(sighting | state)."""
    running = _by_block(space.states, len(space.blocks))
    ended = _by_block([ending.state for ending in space.endings], len(space.blocks))
    shares = []
    for has_failed, evidence in sightings:
        causes = space.model.variables_in(evidence.causes)
        allowed = _allowed_values(space, evidence, causes)
        share = np.ones(len(space.endings if has_failed else space.states))
        by_block = ended if has_failed else running
        for block, (conditions, which) in zip(space.blocks, by_block, strict=True):
            share *= np.array([share_allowed(block, one, allowed) for one in conditions])[which]
        if has_failed and evidence.causes:
            share *= _has_cause_among(space, causes)
        shares.append((has_failed, share))
    return shares


def _by_block(states: Sequence[State], blocks: int) -> list[tuple[list[Condition], Ints]]:
    """Return each block's distinct conditions, and which of them it has in each state."""
    columns = []
    for position in range(blocks):
        index: dict[Condition, int] = {}
        which = [index.setdefault(state[position], len(index)) for state in states]
        columns.append((list(index), np.array(which, dtype=np.int64)))
    return columns


def _allowed_values(
    space: StateSpace, evidence: Evidence, causes: frozenset[str]
) -> list[frozenset[int]]:
    failed = {failure.component for failure in evidence.failed}
    allowed = []
    for name in space.model.structure.diagram.variables:
        values = _ANY - {CAUSE} if evidence.causes and name not in causes else _ANY
        values = values - {UP} if name in failed else values
        allowed.append(values & {UP} if name in evidence.working else values)
    return allowed


def _has_cause_among(space: StateSpace, causes: frozenset[str]) -> Floats:
    """Rule out the exits by other shocks, and those by a repair, which has no cause to name."""
    fits = (one.shock in causes if one.shock else not one.is_repair for one in space.endings)
    return np.fromiter(fits, float)

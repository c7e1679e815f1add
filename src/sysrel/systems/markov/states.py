"""The states that a repairable system passes through until it first fails (Aslett, 2012, 2.2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

from sysrel.base.errors import InputError, LimitError
from sysrel.markov.chain import Chain, Move
from sysrel.model.model import Model
from sysrel.structure.diagram import WORKS
from sysrel.systems.markov.conditions import CAUSE, DOWN, UP, Condition, changes, flattened, uniform
from sysrel.systems.markov.symmetry import Block, symmetric_blocks

MOST_STATES = 20_000

State: TypeAlias = tuple[Condition, ...]
"""The condition of each block."""


class Ending(NamedTuple):
    """How a move ends the system's life: the state that it leaves, and the shock if it is one."""

    state: State
    shock: str | None
    is_repair: bool = False


@dataclass(frozen=True, eq=False)
class StateSpace:
    """A system's chain, with one state for all that differ only in the order of like parts."""

    model: Model
    blocks: list[Block]
    states: list[State]
    """The first is the new system."""
    endings: list[Ending]
    """One for each of the chain's exits."""
    chain: Chain
    """Its rates are the model's `parameters.of_system`."""


def state_space(model: Model) -> StateSpace:
    """Search the working states outward from the new system, never listing the others."""
    rules = _Rules(model)
    states = [tuple(uniform(block, UP) for block in rules.blocks)]
    if not rules.works(states[0]):
        raise InputError("the system is failed while all its components work; check [system]")
    number, moves, endings = {states[0]: 0}, [], []
    for source, state in enumerate(states):
        for after, rate, ways, ending in rules.moves_from(state):
            if after not in number:
                number[after] = len(states) if rules.works(after) else -1
                states += [after] if number[after] >= 0 else []
            moves.append(Move(source, number[after], rate, ways))
            endings += [ending] if number[after] < 0 else []
        if len(states) > MOST_STATES:
            raise LimitError(
                f"with repair, this system has over {MOST_STATES:,} working states after like "
                "components are merged, which is the limit; model independent parts with "
                'lifetime = "subsystem", or give like components one type'
            )
    moves = [move._replace(target=len(states)) if move.target < 0 else move for move in moves]
    chain = Chain.of(map(rules.describe, states), rules.rates, moves)
    return StateSpace(model, rules.blocks, states, endings, chain)


def rate_name(model: Model, name: str) -> str:
    """Return the parameter that holds a rate, which is another if `same_as` ties them."""
    return model.parameters.tied.get(name, name)


def require_exponential(model: Model) -> None:
    """Refuse a model that is not a Markov chain."""
    for type_ in model.types:
        if not type_.life.traits.has_constant_hazard:
            raise InputError(
                f"type {type_.name!r} has a {type_.life.family.name} lifetime, but with repair all "
                "types must be exponential; move the repaired part to a model of its own, and name "
                'that with lifetime = "subsystem"'
            )


class _Rules:
    """What can happen next in any state, and whether the system then works."""

    def __init__(self, model: Model) -> None:
        diagram = model.structure.diagram
        self.model, self.diagram = model, diagram
        self.rates = {parameter.name: i for i, parameter in enumerate(model.parameters.of_system)}
        hits = [frozenset(shock.hits) for shock in model.shocks]
        names = self.diagram.variables
        labels = [(model.source_of[name], *(name in hit for hit in hits)) for name in names]
        self.blocks = symmetric_blocks(self.diagram, labels)
        firsts = [names[block.variables[0]] for block in self.blocks]
        self.types = [model.types[model.source_of[name]].name for name in firsts]
        self.struck = [[name in hit for name in firsts] for hit in hits]
        self.nodes = diagram.level.tolist(), diagram.low.tolist(), diagram.high.tolist()
        self.steps = cache(self._steps)
        self.down = cache(self._down)

    def _steps(self, position: int, now: Condition) -> list[tuple[Condition, Condition, int, int]]:
        """List one block's changes: the result, the same with its cause, the rate, the ways."""
        failure = self.rates[rate_name(self.model, f"{self.types[position]}.rate")]
        repair = self.rates.get(rate_name(self.model, f"{self.types[position]}.repair_rate"))
        failures = zip(changes(now, UP, DOWN), changes(now, UP, CAUSE), strict=True)
        steps = [(after, marked, failure, ways) for (after, ways), (marked, _) in failures]
        if repair is not None:
            steps += [(after, after, repair, ways) for after, ways in changes(now, DOWN, UP)]
        return steps

    def _down(self, position: int, condition: Condition) -> list[int]:
        pairs = zip(self.blocks[position].variables, flattened(condition), strict=True)
        return [variable for variable, value in pairs if value != UP]

    def failed_in(self, state: State) -> set[int]:
        return {variable for pair in enumerate(state) for variable in self.down(*pair)}

    def moves_from(self, state: State) -> Iterator[tuple[State, int, int, Ending]]:
        """Yield the next state, the rate and its multiple, and the ending if this is fatal."""
        for position, condition in enumerate(state):
            head, tail = state[:position], state[position + 1 :]
            for after, marked, rate, ways in self.steps(position, condition):
                yield (
                    (*head, after, *tail),
                    rate,
                    ways,
                    Ending((*head, marked, *tail), None, marked == after),
                )
        for shock, struck in zip(self.model.shocks, self.struck, strict=True):
            after = tuple(
                uniform(block, DOWN) if is_hit else condition
                for block, condition, is_hit in zip(self.blocks, state, struck, strict=True)
            )
            if after != state:
                rate = self.rates[rate_name(self.model, f"{shock.name}.rate")]
                yield after, rate, 1, Ending(after, shock.name)

    def works(self, state: State) -> bool:
        failed, node = self.failed_in(state), self.diagram.root
        level, low, high = self.nodes
        while node > WORKS:
            node = low[node] if level[node] in failed else high[node]
        return bool(node == WORKS)

    def describe(self, state: State) -> str:
        """Name a state by one set of failed components that it stands for."""
        failed = sorted(self.diagram.variables[variable] for variable in self.failed_in(state))
        return f"{'|'.join(failed)} down" if failed else "all up"

"""Frontier-based search: build a network's BDD top-down, merging equal frontier states."""

from collections.abc import Sequence

import numpy as np

from sysrel.base import progress
from sysrel.base.arrays import Ints
from sysrel.base.threads import slices, thread_map
from sysrel.structure.budget import memory_budget, over_budget
from sysrel.structure.diagram import Diagram, Nodes
from sysrel.structure.distinct import number_rows
from sysrel.structure.frontier import partitions, reachability
from sysrel.structure.frontier.graph import Graph
from sysrel.structure.frontier.ordering import node_order
from sysrel.structure.frontier.reductions import reduce_graph
from sysrel.structure.frontier.schedule import schedule
from sysrel.structure.layers import Layer, from_layers

MOST_SLOTS = 62
"""The widest frontier that a state can describe."""

_STATES_PER_CALL = 1 << 18


def frontier_diagram(graph: Graph, components: Sequence[str]) -> Diagram:
    """Return the diagram of a graph that works when all its components do. Uses up `graph`."""
    reduce_graph(graph)
    steps, slots = schedule(graph, node_order(graph))
    if slots > MOST_SLOTS:
        raise over_budget()
    sweep = _Sweep(slots, graph.has_one_way_links)
    root = sweep.branch(steps[0].programs()[1:])[0, 0]
    layers = []
    with progress.task("Building the diagram", is_even=False) as advance:
        for done, step in enumerate(steps[1:], 1):
            assert step.block is not None
            layers.append(Layer(list(step.block.decisions()), sweep.branch(step.programs())))
            advance(done / len(steps))
    return from_layers(layers, int(root), components)


class _Sweep:
    """The distinct states at the current step. State `i` is known by the number `i + 2`."""

    def __init__(self, slots: int, directed: bool) -> None:
        rules = reachability if directed else partitions
        self.words_needed, self.advance = rules.words_needed, rules.advance
        self.slots = slots
        self.states = np.zeros((1, slots), np.int64)
        self.stored_bytes = 0

    def branch(self, programs: Sequence[Ints]) -> Nodes:
        """Apply each program to every state; return the BDD leaf or new state that results."""
        states = self.states
        words = self.words_needed(states, self.slots, programs[-1])
        shape = (len(programs), len(states))
        self.stored_bytes += 4 * shape[0] * shape[1]
        hash_bytes = 10
        passing_bytes = shape[0] * shape[1] * (2 * 8 * words + hash_bytes)
        if self.stored_bytes + passing_bytes > memory_budget():
            raise over_budget()
        after = np.empty((*shape, words), np.int64)
        children = np.empty(shape, np.int32)

        def work(part: slice) -> None:
            for i, program in enumerate(programs):
                self.advance(states[part], self.slots, program, after[i, part], children[i, part])

        thread_map(work, slices(len(states), _STATES_PER_CALL))
        rows = after.reshape(-1, words)
        self.states = rows[: number_rows(rows, children.reshape(-1), 2)]
        return children

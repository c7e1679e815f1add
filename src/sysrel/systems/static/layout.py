"""A model's diagram and sources, arranged for compiling circuits."""

from collections.abc import Iterable
from functools import cached_property

from sysrel.model.model import Model
from sysrel.structure.diagram import FAILS, WORKS, Diagram
from sysrel.systems.static.circuit import MAX_STEPS, ONE, ZERO, CircuitBuilder, Term, too_large


class Layout:
    """The whole system or, with `tested`, one unit of that type on its own."""

    def __init__(self, model: Model, tested: str | None = None) -> None:
        self.model, self.tested = model, tested
        self.source_of = model.source_of
        if tested is not None:
            self.source_of = {tested: [type_.name for type_ in model.sources].index(tested)}
        lives = [model.sources[source].life for source in set(self.source_of.values())]
        self.fails_at_start = any(life.fails_at_start for life in lives)
        self.has_density_at_zero = all(life.traits.has_constant_hazard for life in lives)

    @cached_property
    def diagram(self) -> Diagram:
        """The diagram over own failures and shocks."""
        return self.model.diagram if self.tested is None else Diagram.single(self.tested)

    @cached_property
    def nodes(self) -> list[tuple[int, int, int]]:
        """Each node's level, low child and high child."""
        diagram = self.diagram
        if diagram.size > MAX_STEPS:
            raise too_large()
        columns = diagram.level.tolist(), diagram.low.tolist(), diagram.high.tolist()
        return list(zip(*columns, strict=True))

    @cached_property
    def level_of(self) -> dict[str, int]:
        """The level of each variable."""
        return {name: level for level, name in enumerate(self.diagram.variables)}

    @cached_property
    def in_series(self) -> frozenset[str]:
        """The variables of a coherent system whose failure alone fails it."""
        node, names = self.diagram.root, []
        while node > WORKS:
            level, low, node = self.nodes[node]
            if low == FAILS:
                names.append(self.diagram.variables[level])
        return frozenset(names)

    def children(self, node: int, level: int) -> tuple[int, int]:
        """Return where `node` leads if the variable at `level` has failed, and if it works."""
        own_level, low, high = self.nodes[node]
        return (low, high) if own_level == level else (node, node)

    def variables_in(self, causes: Iterable[str]) -> frozenset[str]:
        """Return the variables that may be the cause: all of them if none is named."""
        named = frozenset(causes) if self.tested is None else frozenset()
        return self.model.variables_in(named) if named else frozenset(self.source_of)

    def killers(self, component: str) -> list[str]:
        """Return the variables that fail a component: its own, and the shocks that hit it."""
        if component not in self.level_of:
            return []
        return [component, *(shock.name for shock in self.model.shocks if component in shock.hits)]

    def chances(self, builder: CircuitBuilder, name: str, slot: int) -> tuple[int, int]:
        """Return the nodes of a variable's survival and failure."""
        source = self.source_of[name]
        slot = slot if self.model.sources[source].life.fails_later else 0
        return builder.leaf(Term.SURVIVAL, source, slot), builder.leaf(Term.FAILURE, source, slot)

    def density(self, builder: CircuitBuilder, name: str, slot: int, cause: str = "") -> int:
        """Return the node of a variable's density."""
        source = self.source_of[name]
        if not self.model.sources[source].life.fails_later:
            return ZERO
        return builder.leaf(Term.DENSITY, source, slot, cause)


class GivenSeries(Layout):
    """The system given that its parts in series survive, so that their densities are hazards.

    Their survival is a plain product, which the likelihood takes in logs for all records at once.
    What is left costs only as much as a record's possible causes, and does not underflow.
    """

    def chances(self, builder: CircuitBuilder, name: str, slot: int) -> tuple[int, int]:
        return (ONE, ZERO) if name in self.in_series else super().chances(builder, name, slot)

    def density(self, builder: CircuitBuilder, name: str, slot: int, cause: str = "") -> int:
        source = self.source_of[name]
        if name in self.in_series and self.model.sources[source].life.fails_later:
            return builder.leaf(Term.HAZARD, source, slot, cause)
        return super().density(builder, name, slot, cause)

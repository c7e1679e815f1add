"""Compiling an observation pattern to a formula, by the cheapest exact route."""

import math
from collections import Counter
from functools import cached_property, lru_cache

from sysrel.base.errors import InputError, LimitError
from sysrel.model.model import Model
from sysrel.model.types import ComponentType, Shock
from sysrel.structure.structure import Structure
from sysrel.systems.static.by_diagram import ByDiagram
from sysrel.systems.static.by_signature import BySignature
from sysrel.systems.static.circuit import ONE, CircuitBuilder
from sysrel.systems.static.formula import Formula
from sysrel.systems.static.layout import GivenSeries, Layout
from sysrel.systems.static.pattern import Ending, ObservationPattern
from sysrel.systems.static.walk import Walk

_SMALL_DIAGRAM = 60  # not worth loading the signature's kernels for
_BLAME_TYPES_ABOVE = 20_000  # nodes; a larger diagram names the type at fault, not the component


def compiler_of(model: Model) -> "Compiler":
    """Return the compiler of the model's system, with what it has compiled for other records."""
    return _compiler_of(model.structure, model.types, model.shocks)


@lru_cache(maxsize=2)
def _compiler_of(
    structure: Structure, types: tuple[ComponentType, ...], shocks: tuple[Shock, ...]
) -> "Compiler":
    return Compiler(Model.of(structure, types, shocks=shocks))


class Compiler:
    """Compiles each observation pattern of one model once."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._layouts: dict[str | None, Layout] = {}
        self._formulas: dict[tuple[ObservationPattern, bool], Formula] = {}
        self._given_series = GivenSeries(model)

    def layout(self, tested: str | None) -> Layout:
        """Return the layout of the system, or of a type on test."""
        if tested not in self._layouts:
            self._layouts[tested] = Layout(self.model, tested)
        return self._layouts[tested]

    def formula(self, pattern: ObservationPattern, blame: bool = False) -> Formula:
        """Return the likelihood of a pattern. With `blame`, it can be split among the causes."""
        blame = blame or pattern.has_states  # one walk then serves the fit and the causes
        if (pattern, blame) not in self._formulas:
            builder = CircuitBuilder()
            circuit = builder.circuit([self._output(builder, pattern, blame)])
            self._formulas[pattern, blame] = Formula(circuit, self.model.sources)
        return self._formulas[pattern, blame]

    @cached_property
    def series(self) -> Counter[int]:
        """How many variables of each source are in series, if taking them out is worth it."""
        if self._signature or len(self._given_series.in_series) < 2:
            return Counter()
        return Counter(sorted(map(self.model.source_of.__getitem__, self._given_series.in_series)))

    def life(self, with_density: bool) -> Formula:
        """Return the system's survival and failure, then its density if asked."""
        builder = CircuitBuilder()
        route = self._route(ObservationPattern(None, Ending.UP), blame=False)
        outputs = list(route.chances(builder, 0))
        if with_density:
            outputs.append(route.density(builder, frozenset(), blame=False))
        return Formula(builder.circuit(outputs), self.model.sources)

    def _output(self, builder: CircuitBuilder, pattern: ObservationPattern, blame: bool) -> int:
        if pattern.has_states or (pattern.causes and pattern.ending is Ending.DOWN):
            self._require_diagram()
            return Walk(self.layout(pattern.tested), pattern, blame).compile(builder)
        if pattern.is_given_series:
            return self._output_given_series(builder, pattern, blame)
        route = self._route(pattern, blame)
        if pattern.ending is Ending.FAILS:
            return route.density(builder, pattern.causes, blame)
        if pattern.ending is Ending.FELL:
            return builder.drop(route.chances(builder, 0), route.chances(builder, 1))
        survival, failure = route.chances(builder, 0)
        return survival if pattern.ending is Ending.UP else failure

    def _output_given_series(
        self, builder: CircuitBuilder, pattern: ObservationPattern, blame: bool
    ) -> int:
        layout, route = self._given_series, ByDiagram(self._given_series)
        causes = layout.variables_in(pattern.causes)
        if pattern.ending is Ending.FAILS and not self.are_in_series(pattern.causes):
            return route.density(builder, pattern.causes, blame)
        if pattern.ending is Ending.UP:
            return route.chances(builder, 0)[0]
        hazards = (layout.density(builder, name, 0, name * blame) for name in sorted(causes))
        return builder.total((1.0, ONE, one) for one in hazards)

    def are_in_series(self, causes: frozenset[str]) -> bool:
        """Whether a failure by these causes, given the series, is just a sum of hazards.

        The rest of the system has then survived too, which is left to a factor of its own.
        """
        return self._given_series.variables_in(causes) <= self._given_series.in_series

    def _route(self, pattern: ObservationPattern, blame: bool) -> ByDiagram | BySignature:
        if pattern.tested is None:
            signature, model = self._signature, self.model
            by_name = (
                blame and model.structure.has_diagram and model.diagram.size <= _BLAME_TYPES_ABOVE
            )
            if signature and signature.can_tell(pattern.causes) and not by_name:
                return signature
            self._require_diagram()
        return ByDiagram(self.layout(pattern.tested))

    @cached_property
    def _signature(self) -> BySignature | None:
        if self.model.shocks:
            return None
        if not self.model.structure.has_diagram:
            return BySignature(self.layout(None))
        cells = math.prod(len(type_.components) + 1 for type_ in self.model.types)
        if self.model.diagram.size <= max(_SMALL_DIAGRAM, 2 * cells):
            return None
        try:
            return BySignature(self.layout(None))
        except LimitError:
            return None

    def _require_diagram(self) -> None:
        if not self.model.structure.has_diagram:
            raise InputError(
                "a signature does not say which component is which, so it cannot use shocks, or "
                "causes and states of single components; give the system's logic or diagram"
            )

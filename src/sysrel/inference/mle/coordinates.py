"""Coordinates for the unknown parameters that know neither the priors nor the unit of time."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sysrel.base.arrays import Floats
from sysrel.base.lazy import special
from sysrel.distributions.domains import Domain
from sysrel.model.lives import Status
from sysrel.model.mixtures import mixtures_of
from sysrel.model.model import Model
from sysrel.systems.likelihood import Likelihood


@dataclass(frozen=True)
class Axis:
    """One parameter on the real line: by a logit if it has a `ceiling`, else by log or asinh."""

    domain: Domain
    unit: float
    ceiling: float

    @property
    def reach(self) -> float:
        """How far the coordinate is followed either way. Beyond it counts as infinity."""
        if self.ceiling < math.inf:
            return 30.0 if self.domain.upper == 1 else 18.0  # short of rounding to the ceiling
        if self.domain.lower < 0 and not self.domain.is_logarithm:
            return 12.0 if self.domain.time_power else 20.0  # further, ages are lost in rounding
        if self.domain.time_power > 0:
            return 600.0  # log(scale) grows as 1 / shape
        return 40.0 if self.domain.time_power else 20.0

    @property
    def closed_ends(self) -> tuple[int, ...]:
        """The sides that end in a value with a meaning, such as a rate or a shift of 0."""
        if self.domain.upper == 1:
            return -1, 1
        return (-1,) if self.domain.time_power and not self.domain.lower else ()

    def value(self, x: Floats) -> Floats:
        """Return the parameter at coordinates."""
        if self.ceiling < math.inf:
            return self.ceiling * special.expit(x)
        if self.domain.is_logarithm:
            return x + math.log(self.unit)
        return self.unit * (np.sinh(x) if self.domain.lower < 0 else np.exp(x))

    def slope(self, x: Floats) -> Floats:
        """Return the derivative of `value`."""
        if self.ceiling < math.inf:
            return self.value(x) * special.expit(-x)
        if self.domain.is_logarithm:
            return np.ones_like(x)
        return self.unit * np.cosh(x) if self.domain.lower < 0 else self.value(x)

    @np.errstate(divide="ignore")
    def coordinate(self, value: Floats) -> Floats:
        """Invert `value`, within the reach."""
        if self.ceiling < math.inf:
            x = special.logit(np.minimum(value / self.ceiling, 1.0))
        elif self.domain.is_logarithm:
            x = value - math.log(self.unit)
        else:
            x = (np.arcsinh if self.domain.lower < 0 else np.log)(value / self.unit)
        return np.asarray(np.clip(x, -self.reach, self.reach))


class Coordinates:
    """A point is a row with one entry for each of `names`. Time is in units of the longest life."""

    def __init__(self, model: Model, likelihood: Likelihood) -> None:
        self.model, self.parameters = model, model.parameters
        self.parts = [part for parts in mixtures_of(model) for part in parts]
        free = [p for p in model.parameters if p.name in model.parameters.priors]
        self.names, self.owners = [p.name for p in free], [p.owner for p in free]
        spans = [float(model.lives.time.max(initial=0.0))]
        self.unit = max(spans + [log.time_up for log in model.records.exposures]) or 1.0
        self.axes = [Axis(p.domain, self.unit**p.domain.time_power, p.domain.upper) for p in free]
        for i, edge in self._edges(model, likelihood).items():
            self.axes[i] = Axis(free[i].domain, self.unit, edge)
        self.reach = np.array([axis.reach for axis in self.axes])

    def values(self, points: Floats) -> dict[str, Floats]:
        """Return all the parameters, the known ones too, at each row."""
        pairs = zip(self.names, self.axes, points.T, strict=True)
        return self.parameters.complete({name: axis.value(x) for name, axis, x in pairs})

    def points(self, values: Mapping[str, ArrayLike]) -> Floats:
        """Invert `values`."""
        pairs = zip(self.names, self.axes, strict=True)
        return np.column_stack([a.coordinate(np.asarray(values[n], float)) for n, a in pairs])

    def _edges(self, model: Model, likelihood: Likelihood) -> dict[int, float]:
        """Find each time, such as a shift, that cannot pass a failure, and that failure's age."""
        lives = model.lives
        failures = np.unique(lives.time[(lives.status != Status.RUNNING) & (lives.time > 0)])
        domains = enumerate(axis.domain for axis in self.axes)
        timed = [i for i, domain in domains if domain.time_power == 1 and not domain.lower]
        if not (timed and len(failures)):
            return {}
        base = np.zeros((1, len(self.axes)))
        base[0, timed] = math.log(failures[0] / 2 / self.unit)

        @np.errstate(all="ignore")
        def is_possible(i: int, time: float) -> bool:
            values = {**self.values(base), self.names[i]: np.array([time])}
            return bool(likelihood.total(values)[0] > -np.inf)

        edges = {}
        for i in timed:
            if not is_possible(i, failures[-1]) and is_possible(i, failures[0] / 2):
                first = bisect_left(failures, True, key=lambda time: not is_possible(i, time))
                edges[i] = float(failures[first])
        return edges

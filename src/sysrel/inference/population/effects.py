"""Coordinates for random effects, in which they form no funnel with their population's variance.

An effect's logarithm has nearly a normal prior, and its group's likelihood is taken as normal too.
The coordinate is the standard score in their product. So it is non-centred where the records say
little, and centred where they say much (Papaspiliopoulos, Roberts and Sköld, 2007), at every value
of the variance. A poor normal costs speed only.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sysrel.base.arrays import Floats, Ints, Values
from sysrel.model.parameters import Population
from sysrel.systems.population.laws import Law, LognormalLaw, law_of


@dataclass(frozen=True, eq=False)
class Effects:
    """One parameter's random effects. Methods take arrays, or traced values."""

    name: str
    population: Population
    places: Ints
    """Each group's coordinate."""
    groups: Ints
    """Each unit's group."""
    information: Floats
    """In each group's normal log-likelihood, pull * u - information * u² / 2 at the logarithm u."""
    pull: Floats

    def law(self, shared: Values) -> Law:
        """Return the population."""
        return law_of(self.population, *self._moments(shared))

    def normal(self, shared: Values, information: Any, pull: Any) -> tuple[Any, Any]:
        """Return the law's offset at the coordinate 0, and its derivative by the coordinate."""
        prior = LognormalLaw(*self._moments(shared))
        precision = 1 / prior.spread**2
        variance = 1 / (precision + information)
        centre = precision * prior.centre + pull - information * np.log(prior.mean)
        return centre * variance, np.sqrt(variance)

    def logs(self, shared: Values, points: Floats) -> Floats:
        """Return each effect's logarithm: one row a group, one column a point."""
        centre, spread = self._of_all(shared)
        return np.asarray(centre + spread * points[:, self.places].T)

    def coordinates(self, shared: Values, logs: Floats) -> Floats:
        """Invert `logs`."""
        centre, spread = self._of_all(shared)
        return np.asarray((logs - centre) / spread).T

    def refitted(self, shared: Values, points: Floats, gradients: Floats) -> "Effects":
        """Fit each group's normal to the log-likelihood's gradients at these points."""
        logs, slopes = (
            self.logs(shared, points),
            gradients[:, self.places].T / self._of_all(shared)[1],
        )
        offsets = logs - logs.mean(axis=1, keepdims=True)
        information = np.fmax(-(offsets * slopes).sum(axis=1) / (offsets**2).sum(axis=1), 0.0)
        # With no information, a slope would carry the effect away as the variance grows.
        most = 3 * np.sqrt(information)
        pull = np.clip(slopes.mean(axis=1), -most, most) + information * logs.mean(axis=1)
        return replace(self, information=information, pull=pull)

    def _of_all(self, shared: Values) -> tuple[Floats, Floats]:
        centre, spread = self.normal(shared, self.information[:, None], self.pull[:, None])
        return centre + np.log(self._moments(shared)[0]), spread

    def _moments(self, shared: Values) -> tuple[Floats, Floats]:
        return shared[f"{self.name}.mean"], shared[f"{self.name}.variance"]

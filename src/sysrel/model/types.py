"""What can fail: types of component, and common shocks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sysrel.base.errors import InputError
from sysrel.distributions.domains import DOMAINS
from sysrel.distributions.family import Family
from sysrel.distributions.mixture import Mixture, Susceptible
from sysrel.distributions.registry import family_named
from sysrel.model.life import FamilyLife
from sysrel.model.parameters import Law, Parameter, Setting

REPAIR_RATE = "repair_rate"
UNNAMED_TYPE = "component"


@dataclass(frozen=True, eq=False)
class Repair:
    """How a failed component comes back: as good as new, after a time with this `law`."""

    law: FamilyLife


@dataclass(frozen=True, eq=False)
class ComponentType:
    """Components that share one life. Structural commands need no `lifetime`."""

    name: str
    components: tuple[str, ...]
    lifetime: FamilyLife | None = None
    repair: Repair | None = None

    @classmethod
    def of(
        cls, name: str, components: tuple[str, ...], family: Family, settings: Mapping[str, Setting]
    ) -> "ComponentType":
        """Return a type from settings under the keys of its table in a model file."""

        def life(law: Law) -> FamilyLife:
            domains, laws = zip(law.keys, law.family.parameters.values(), strict=True), _laws(law)
            own = (Parameter(name, k, DOMAINS[d], settings.get(k), laws[k]) for k, d in domains)
            return FamilyLife(law.family, own)

        repair = None
        if REPAIR_RATE in settings and REPAIR_RATE not in family.parameters:
            repair = Repair(life(Law(family_named("exponential"), (REPAIR_RATE,), is_repair=True)))
        return cls(name, components, life(Law(family, tuple(family.parameters))), repair)

    @property
    def life(self) -> FamilyLife:
        """The lifetime, for jobs that need one."""
        if self.lifetime is None:
            raise InputError(
                f'type {self.name!r} has no lifetime; add one, such as lifetime = "weibull", '
                f"under [types.{self.name}]"
            )
        return self.lifetime

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters of the life, then those of any repair."""
        laws = (self.lifetime, self.repair and self.repair.law)
        return tuple(parameter for law in laws if law for parameter in law.parameters)

    def with_beliefs(self, beliefs: Mapping[str, Setting]) -> "ComponentType":
        """Return this type with other values or priors."""
        repair = self.repair and replace(self.repair, law=self.repair.law.with_beliefs(beliefs))
        lifetime = self.lifetime and self.lifetime.with_beliefs(beliefs)
        return replace(self, lifetime=lifetime, repair=repair)


def _laws(law: Law) -> dict[str, Law]:
    """Return the innermost law of each key, as that of a part is within a mixture."""
    laws, family = dict.fromkeys(law.keys, law), law.family
    if isinstance(family, Susceptible):
        laws |= _laws(Law(family.base, law.keys[:-1], is_mixed=True))
    if isinstance(family, Mixture):
        for part, keys in zip(family.parts.values(), family.split(law.keys)[0], strict=True):
            laws |= _laws(Law(part, tuple(keys), is_mixed=True))
    return laws


@dataclass(frozen=True, eq=False)
class Shock:
    """A common cause, exponential in time, that fails all that it hits (Marshall and Olkin)."""

    name: str
    hits: tuple[str, ...]
    rate: Setting

    def as_type(self) -> ComponentType:
        """Return the shock as one more variable of the diagram, with a type to itself."""
        family = family_named("exponential")
        return ComponentType.of(self.name, (self.name,), family, {"rate": self.rate})

"""The likelihood multiplied out (Gåsemyr, Natvig and Sørensen, lemmas 1.2 and 1.4).

The likelihood's own circuits are run on symbols in place of numbers.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from sysrel.base.arrays import Floats, log_complement
from sysrel.base.errors import LimitError, located
from sysrel.model.features import Feature, require
from sysrel.model.lives import Lives
from sysrel.model.model import Model
from sysrel.model.records import Records
from sysrel.model.types import ComponentType
from sysrel.systems.closed_form.terms import (
    MAX_TERMS,
    REMEDY,
    Atom,
    Role,
    Terms,
    gathered,
    product,
    too_large,
)
from sysrel.systems.logs import logged_events
from sysrel.systems.static.circuit import Circuit, Term
from sysrel.systems.static.compiler import compiler_of
from sysrel.systems.static.factors import Factor, Factoriser
from sysrel.systems.static.formula import log_term

_SUPPORTS = (
    Feature.SHOCKS | Feature.REPAIR | Feature.LOGS | Feature.FAILURE_AT_START | Feature.SIGNATURE
)


class _Symbol(NamedTuple):
    """A source's term at a slot. With `since`, its probability of failing between two slots."""

    source: int
    term: Term
    slot: int
    since: int = -1


_Sum: TypeAlias = dict[tuple[_Symbol, ...], float]


def likelihood_terms(model: Model, records: Records) -> Terms:
    """Return the likelihood of `records`, or raise `LimitError` if it has no such form."""
    lives = records.lives
    _check_model(model, lives)
    shared = list(_logged(model, records))
    priors = model.parameters.priors
    log_scale = sum(_log_value(model, *pair) for pair in shared if pair[0].parameter not in priors)
    sums: list[Iterator[Terms]] = []
    for factor in Factoriser(compiler_of(model), lives).factors():
        with located(lives.place(int(factor.rows[0]))):
            expansion = _Expansion(model, factor)
        units = np.bincount(factor.case_of, lives.count[factor.rows])
        counts = factor.power * units.astype(float)
        shared += expansion.shared(counts)
        if len(expansion.log_weights) == 1:
            log_scale += float(expansion.log_weights[0] @ counts)
        else:
            sums.append(expansion.remainders(counts))
    unknown = gathered(pair for pair in shared if pair[0].parameter in priors)
    return product(itertools.chain(*sums, [Terms(np.array([log_scale], float), shared=unknown)]))


class _Expansion:
    """The sum of products that the cases of one factor share, with each case's times."""

    def __init__(self, model: Model, factor: Factor) -> None:
        if factor.points > 1 or len(factor.pieces) > 1:
            raise _no_closed_form("a cause or states on a failed_by record")
        piece = factor.pieces[0]
        times, expanded = piece.times[:, :, 0], _multiplied_out(piece.formula.circuit)
        if factor.power < 0 and len(expanded) > 1:
            raise _no_closed_form("late entry of a system with redundancy")
        counted = [Counter(symbols) for symbols in expanded]
        self.log_weights = np.log([*expanded.values()])[:, None] + np.zeros(factor.cases)
        self.atoms: list[tuple[str, Role, Floats]] = []
        columns = []
        for symbol in sorted(set().union(*counted)):
            type_, powers = model.sources[symbol.source], np.array([one[symbol] for one in counted])
            if _is_known(model, type_):
                logs = _known_logs(model, type_, symbol, times)
                self.log_weights[powers > 0] += np.outer(powers[powers > 0], logs)
                continue
            for role, time in _roles(type_, symbol, times):
                if role is Role.CENSORED:  # by time 0 nothing fails, whatever the rate
                    self.log_weights[np.outer(powers > 0, time == 0)] = -np.inf
                    time = np.where(time == 0, 1.0, time)
                self.atoms.append((type_.parameters[0].name, role, time))
                columns.append(powers)
        self.powers = np.array(columns, dtype=np.int32).reshape(len(columns), len(expanded)).T
        self._join_equal_atoms()

    def _join_equal_atoms(self) -> None:
        """A density holds a survival, which can then be shared with terms that hold one too."""
        first: dict[tuple[str, Role, bytes], int] = {}
        for column, (name, role, time) in enumerate(self.atoms):
            if (kept := first.setdefault((name, role, time.tobytes()), column)) != column:
                self.powers[:, kept] += self.powers[:, column]
                self.powers[:, column] = 0

    def shared(self, counts: Floats) -> Iterator[tuple[Atom, float]]:
        """Yield the atoms that are in every term, for all the cases together."""
        for (name, role, times), power in zip(self.atoms, self.powers.min(axis=0), strict=True):
            if power and role is Role.CENSORED:
                atoms = (Atom(name, role, time) for time in times.tolist())
                yield from zip(atoms, (power * counts).tolist(), strict=True)
            elif power:
                yield Atom(name, role), float(power * counts @ times)

    def remainders(self, counts: Floats) -> Iterator[Terms]:
        """Yield the rest of the sum, once for each unit of each case."""
        rest = self.powers - self.powers.min(axis=0)
        used = np.flatnonzero(rest.any(axis=0))
        for case, count in enumerate(counts):
            atoms = tuple(Atom(*self.atoms[i][:2], float(self.atoms[i][2][case])) for i in used)
            possible = self.log_weights[:, case] > -np.inf
            terms = Terms(self.log_weights[possible, case], atoms, rest[possible][:, used])
            yield from itertools.repeat(terms, int(count))


def _multiplied_out(circuit: Circuit) -> _Sum:
    symbols = [_Symbol(leaf.source, leaf.term, leaf.slot) for leaf in circuit.leaves]
    nodes: list[_Sum] = [{}, {(): 1.0}]
    nodes.extend({(symbol,): 1.0} for symbol in symbols)
    spent = 0
    for (a, b, c, d), (x, y) in zip(circuit.operands, circuit.coefficients.tolist(), strict=True):
        if y < 0:  # a fall in survival between two times
            ends = [symbols[n - 2] for n in (a, b, c, d) if 2 <= n < circuit.first_step]
            if len(ends) < 4 or len({end.source for end in ends}) > 1:
                raise _no_closed_form("a system that failed between two inspections")
            nodes.append({(ends[1]._replace(since=ends[0].slot),): 1.0})
            continue
        total: _Sum = {}
        for scale, left, right in ((x, nodes[a], nodes[b]), (y, nodes[c], nodes[d])):
            spent += len(left) * len(right)
            if spent > 4 * MAX_TERMS:
                raise too_large()
            for (one, p), (other, q) in itertools.product(left.items(), right.items()):
                key = tuple(sorted(one + other))
                total[key] = total.get(key, 0.0) + scale * p * q
        nodes.append(total)
    return nodes[int(circuit.outputs[0])]


def _roles(type_: ComponentType, symbol: _Symbol, times: Floats) -> list[tuple[Role, Floats]]:
    """Return the atoms of a symbol whose parameter is unknown, with their times."""
    time, one = times[symbol.slot], np.ones(times.shape[1])
    if type_.life.traits.is_on_demand:
        return [(Role.SURVIVED if symbol.term is Term.SURVIVAL else Role.EVENT, one)]
    if symbol.since >= 0:
        return [(Role.SURVIVED, times[symbol.since]), (Role.CENSORED, time - times[symbol.since])]
    return {
        Term.SURVIVAL: [(Role.SURVIVED, time)],
        Term.FAILURE: [(Role.CENSORED, time)],
        Term.DENSITY: [(Role.SURVIVED, time), (Role.EVENT, one)],
        Term.HAZARD: [(Role.EVENT, one)],
    }[symbol.term]


def _known_logs(model: Model, type_: ComponentType, symbol: _Symbol, times: Floats) -> Floats:
    with np.errstate(all="ignore"):
        term = symbol.term if symbol.since < 0 else Term.SURVIVAL
        logs = log_term(type_.life, term, times.reshape(-1, 1), model.parameters.complete({}))
    if symbol.since < 0:
        return np.asarray(logs.reshape(times.shape)[symbol.slot])
    start, end = logs.reshape(times.shape)[[symbol.since, symbol.slot]]
    return np.asarray(start + log_complement(end - start))


def _logged(model: Model, records: Records) -> Iterator[tuple[Atom, float]]:
    for name, (events, exposure) in logged_events(model, records).items():
        yield Atom(name, Role.EVENT), events
        yield Atom(name, Role.SURVIVED), exposure


def _log_value(model: Model, atom: Atom, power: float) -> float:
    rate = model.parameters.known[atom.parameter]
    if atom.role is Role.SURVIVED or not power:
        return -rate * power
    return power * math.log(rate) if rate else -math.inf


def _is_known(model: Model, type_: ComponentType) -> bool:
    return not any(parameter.name in model.parameters.priors for parameter in type_.life.parameters)


def _check_model(model: Model, lives: Lives) -> None:
    require(model, "the exact posterior", _SUPPORTS, REMEDY, LimitError)
    if any(type_.repair for type_ in model.types) and lives.tests_of(None).any():
        raise _no_closed_form("the life of a system with repair")
    for type_ in model.sources:
        life, traits = type_.life, type_.life.traits
        if not (_is_known(model, type_) or traits.has_constant_hazard or traits.is_on_demand):
            raise _no_closed_form(f"the unknown {life.family.name} lifetime of {type_.name!r}")


def _no_closed_form(what: str) -> LimitError:
    return LimitError(f"there is no exact posterior with {what}; {REMEDY}")

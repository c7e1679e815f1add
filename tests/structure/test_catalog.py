from collections import Counter
from fractions import Fraction
from itertools import permutations

import pytest
from oracles.networks import connected, signature_by_listing, subsets, walk

from sysrel.base.errors import InputError, LimitError
from sysrel.structure.catalog import catalog
from sysrel.structure.iid import expected_life
from sysrel.structure.network import Network
from sysrel.structure.signature import samaniego, survival_signature

# Aslett (2012), tables 5.1, 5.2, 5.3, A.2, 5.4 and A.1.
PUBLISHED = {
    ("simply_connected", 2): ["1 0", "0 1"],
    ("simply_connected", 3): ["1 0 0", "1/3 2/3 0", "0 2/3 1/3", "0 0 1"],
    ("simply_connected", 4): [
        "1 0 0 0",
        "1/2 1/2 0 0",
        "1/4 7/12 1/6 0",
        "1/4 1/4 1/2 0",
        "0 2/3 1/3 0",
        "0 1/2 1/2 0",
        "0 1/3 2/3 0",
        "0 1/2 1/4 1/4",
        "0 1/6 7/12 1/4",
        "0 0 1/2 1/2",
        "0 0 0 1",
    ],
    ("simply_connected", 5): [
        "1 0 0 0 0",
        "3/5 2/5 0 0 0",
        "2/5 1/2 1/10 0 0",
        "2/5 3/10 3/10 0 0",
        "1/5 3/5 1/5 0 0",
        "1/5 1/2 3/10 0 0",
        "1/5 2/5 2/5 0 0",
        "1/5 1/2 1/5 1/10 0",
        "1/5 3/10 2/5 1/10 0",
        "0 3/5 3/10 1/10 0",
        "0 1/2 2/5 1/10 0",
        "0 2/5 1/2 1/10 0",
        "1/5 1/5 2/5 1/5 0",
        "0 2/5 2/5 1/5 0",
        "0 3/10 1/2 1/5 0",
        "0 3/10 1/2 1/5 0",
        "1/5 1/5 1/5 2/5 0",
        "0 1/5 3/5 1/5 0",
        "0 1/5 1/2 3/10 0",
        "0 1/5 1/2 3/10 0",
        "0 1/5 2/5 2/5 0",
        "0 1/10 1/2 2/5 0",
        "0 1/10 2/5 1/2 0",
        "0 1/10 3/10 3/5 0",
        "0 2/5 1/5 1/5 1/5",
        "0 1/5 2/5 1/5 1/5",
        "0 1/10 2/5 3/10 1/5",
        "0 0 2/5 2/5 1/5",
        "0 1/10 1/5 1/2 1/5",
        "0 0 3/10 1/2 1/5",
        "0 0 1/5 3/5 1/5",
        "0 0 3/10 3/10 2/5",
        "0 0 1/10 1/2 2/5",
        "0 0 0 2/5 3/5",
        "0 0 0 0 1",
    ],
    ("networks", 2): ["1 0 0", "1/4 7/12 1/6 0", "0 2/3 1/3 0", "0 1/5 3/5 1/5 0"],
    ("networks", 3): [
        "1 0 0 0",
        "2/5 1/2 1/10 0 0",
        "2/5 1/2 1/10 0 0",
        "1/5 3/5 1/5 0 0",
        "1/6 3/10 13/30 1/10 0 0",
        "1/5 1/2 1/5 1/10 0",
        "1/6 7/30 7/20 11/60 1/15 0",
        "1/6 7/30 7/20 11/60 1/15 0",
        "1/6 1/6 11/30 7/30 1/15 0",
        "0 3/5 3/10 1/10 0",
        "1/7 1/7 1/5 11/35 16/105 1/21 0",
        "0 4/15 13/30 7/30 1/15 0",
        "0 1/5 1/2 7/30 1/15 0",
        "0 2/21 26/105 3/7 19/105 1/21 0",
        "0 2/15 7/15 4/15 2/15 0",
        "0 2/15 5/12 19/60 2/15 0",
        "0 2/21 4/21 13/35 26/105 2/21 0",
        "0 1/21 19/105 3/7 26/105 2/21 0",
        "0 1/21 19/105 2/5 29/105 2/21 0",
        "0 1/28 5/56 57/280 27/70 3/14 1/14 0",
        "0 0 2/5 2/5 1/5 0",
        "0 0 4/35 2/5 12/35 1/7 0",
        "0 0 1/28 23/140 57/140 2/7 3/28 0",
        "0 0 1/42 1/14 4/21 11/28 5/21 1/12 0",
    ],
}


@pytest.mark.parametrize(("kind", "order"), PUBLISHED)
def test_signatures_are_those_published_and_in_the_same_order_but_for_ties(kind, order):
    published = [tuple(map(Fraction, row.split())) for row in PUBLISHED[kind, order]]
    found = [system.signature for system in catalog(kind, order)]
    assert sorted(found) == sorted(published)
    assert list(map(expected_life, found)) == list(map(expected_life, published))


@pytest.mark.parametrize(
    ("kind", "order", "repeats"),
    [
        ("coherent", 2, {1: 2}),
        ("coherent", 3, {1: 5}),
        ("coherent", 4, {1: 14, 2: 3}),
        ("coherent", 5, {1: 43, 2: 15, 3: 2, 4: 6, 5: 2, 6: 10, 7: 1}),
        ("simply_connected", 4, {1: 11}),
        # Printed as 27 and 4, but the thesis's own table A.2 repeats only rows 15 and 19.
        ("simply_connected", 5, {1: 31, 2: 2}),
    ],
)
def test_signatures_repeat_as_in_table_6_1(kind, order, repeats):
    uses = Counter(system.signature for system in catalog(kind, order))
    assert Counter(uses.values()) == repeats


def test_there_are_16143_coherent_systems_of_order_six():
    systems = catalog("coherent", 6)
    assert len(systems) == 16_353 - 210  # classes of monotone functions of six, less those of five
    assert sum(bool(system.edges) for system in systems) == len(catalog("simply_connected", 6))
    lives = [expected_life(system.signature) for system in systems[::50]]
    assert lives == sorted(lives)


def test_no_design_is_another_renumbered():
    def forms(system):
        for renamed in permutations(system.components):
            new = dict(zip(system.components, renamed, strict=True))
            yield sorted(sorted(new[name] for name in cut) for cut in system.cut_sets)

    assert len({str(min(forms(system))) for system in catalog("coherent", 5)}) == 180


@pytest.mark.parametrize(
    ("kind", "order", "every"),
    [("coherent", 4, 1), ("simply_connected", 6, 5), ("networks", 3, 1), ("networks", 4, 60)],
)
def test_cut_sets_graph_diagram_and_signature_describe_one_system(kind, order, every):
    for system in catalog(kind, order)[::every]:

        def works(working, cuts=system.cut_sets):
            return all(working.intersection(cut) for cut in cuts)

        states = subsets(system.components)
        truth = list(map(works, states))
        assert [walk(system.diagram, working) for working in states] == truth
        assert not any(set(a) < set(b) for a, b in permutations(system.cut_sets, 2))
        found = survival_signature(system, [system.components], fractions=True).fractions
        assert (found == signature_by_listing(works, [system.components])).all()
        if system.edges:
            failing = "links" if kind == "networks" else "nodes"
            network = Network([(*edge, False) for edge in system.edges], failing=failing)
            assert [connected(network, working) for working in states] == truth


def test_a_signature_needs_no_diagram():
    system = catalog("simply_connected", 3)[1]
    vars(system).pop("diagram", None)  # catalogues are cached, so another test may have built it
    assert samaniego(system) == system.signature
    assert "diagram" not in vars(system)


def test_what_is_not_catalogued_is_refused():
    with pytest.raises(InputError, match="did you mean 'networks'"):
        catalog("network", 2)
    with pytest.raises(InputError, match="from 1 to 6"):
        catalog("coherent", 0)
    with pytest.raises(LimitError, match="up to order 4"):
        catalog("networks", 5)

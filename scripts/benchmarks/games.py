"""Importance, networks and power indices, beside RePyability, pyfmtools, powerindex and NumPy."""

import csv
import itertools
import signal
import xml.etree.ElementTree as ElementTree
from functools import partial

import numpy as np

import jaxrel as jr
from benchmarks import DATA, Row, Timing, aralia, faster, figure, timed
from benchmarks._memory import peak_megabytes

TITLE = "Games, importance and networks"

PATIENCE = 20  # seconds
SAMPLE = 19  # NumPy runs every 19th of the IMF's 95 quadrature nodes, which all cost the same


def rows():
    yield from imf()  # first, so that the peak memory is its own
    yield from electoral_college()
    yield table()
    yield birnbaum()
    yield barlow_proschan()
    yield grid()


def agree(ours, theirs, rtol=1e-9):
    np.testing.assert_allclose(ours, theirs, rtol=rtol)


def column(file, name):
    with (DATA / "tables" / file).open(encoding="utf-8") as lines:
        return [float(row[name]) for row in csv.DictReader(lines)]


def imf():
    votes = list(map(int, column("imf_2015.csv", "votes")))
    quota = sum(votes) // 2 + 1
    game = jr.weighted(votes, quota)
    ours = timed(lambda: jr.shapley(game), repeats=1)
    memory = peak_megabytes()
    published = column("imf_2015.csv", "simp2015Shap_pct")
    np.testing.assert_allclose(100 * np.asarray(ours.result), published, atol=1.1e-3)
    task = "Shapley, the IMF's 188 members"
    yield Row(f"{task}: peak memory", f"{figure(memory)} MB", "", "", "under 2 GB", memory < 2000)

    nodes = (1 + np.polynomial.legendre.leggauss(95)[0][SAMPLE // 2 :: SAMPLE]) / 2
    gradients = jr.birnbaum(game, np.outer(nodes, np.ones(len(votes))))
    for name, method in (("by halving", pivots_by_halving), ("by division", pivots_by_division)):
        sample = timed(lambda method=method: [method(votes, quota, t) for t in nodes], repeats=0)
        np.testing.assert_allclose(gradients, sample.result, rtol=1e-9, atol=1e-13)
        peer = Timing(None, SAMPLE * sample.first, SAMPLE * sample.warm)
        yield faster(task, ours, f"NumPy, {name} (scaled from 5 of 95 nodes)", peer, 5)


def pivots_by_halving(votes, quota, p):
    """jaxrel's own method. A law holds the probabilities of the sums from `start` on."""

    def multiply(start, law, group, rest):
        left = rest + sum(votes[player] for player in group)
        for player in group:
            vote, left = votes[player], left - votes[player]
            grown = np.zeros(min(quota - start, len(law) + vote))
            grown[: len(law)] = (1 - p) * law
            grown[vote:] += p * law[: max(len(grown) - vote, 0)]
            dropped = max(quota - left - start, 0)
            start, law = start + dropped, grown[dropped:]
        return start, law

    def split(group, start, law):
        if len(group) == 1:
            pivots[group[0]] = law.sum()
            return
        sums = np.cumsum([votes[player] for player in group])
        share = sums / sums[-1] + np.arange(1, len(group) + 1) / len(group)
        middle = min(np.searchsorted(share, 0.8) + 1, len(group) - 1)
        light, heavy = group[:middle], group[middle:]
        split(light, *multiply(start, law, heavy[::-1], sums[middle - 1]))
        split(heavy, *multiply(start, law, light, sums[-1] - sums[middle - 1]))

    pivots = np.zeros(len(votes))
    split(np.argsort(votes).tolist(), 0, np.ones(1))
    return pivots


def pivots_by_division(votes, quota, p):
    """The usual method: one product, out of which each player is divided again."""
    if p > 0.5:  # division is stable up to 1/2, so go to the dual game
        quota, p = sum(votes) - quota + 1, 1 - p
    law = np.zeros(quota)
    law[0] = 1
    for vote in votes:
        law[vote:], law[:vote] = (1 - p) * law[vote:] + p * law[:-vote], (1 - p) * law[:vote]
    windows = (np.add.reduceat(law[::-1], np.arange(0, quota, vote)) for vote in votes)
    return [sums @ (-p / (1 - p)) ** np.arange(len(sums)) / (1 - p) for sums in windows]


def electoral_college():
    import powerindex

    votes = list(map(int, column("electoral_college_1996.csv", "weight")))

    game, theirs = jr.weighted(votes, 270), powerindex.Game(270, votes)
    ours, peer = timed(lambda: jr.shapley(game)), timed(theirs.calc_shapley_shubik, repeats=2)
    agree(ours.result, theirs.shapley_shubik)
    yield faster("Shapley, the Electoral College", ours, "powerindex", peer, 10)
    afresh = timed(lambda: jr.shapley(jr.weighted(votes, 270)))
    row = faster("The same, building included", afresh, "powerindex", peer, 10)
    yield row._replace(target="", met=None)


def table():
    import pyfmtools

    # A fuzzy measure: a concave function of a random additive one.
    values = np.zeros(1)
    for weight in np.random.default_rng(0).dirichlet(np.ones(20)):
        values = np.concatenate([values, values + weight])
    values = np.sqrt(values)
    game, environment = jr.from_table(values), pyfmtools.fm_init(20)
    ours = timed(lambda: jr.shapley(game), repeats=20)
    peer = timed(lambda: pyfmtools.Shapley(values, environment), repeats=2)
    pyfmtools.fm_free(environment)
    agree(ours.result, peer.result[::-1])  # its first player is the least significant bit
    return faster("Shapley, a table of 20 players", ours, "pyfmtools", peer, 20)


def fault_tree(name):
    """A tree as jaxrel loads it, and its gates as RePyability takes them."""
    path, gates = aralia(name), {}
    for gate in ElementTree.parse(path).iter("define-gate"):
        inputs = [argument.get("name") for argument in gate[-1]]
        vote = ("vote", int(gate[-1].get("min", 0)), inputs)
        gates[gate.get("name")] = vote if gate[-1].tag == "atleast" else (gate[-1].tag, inputs)
    return jr.load(path), gates


def birnbaum():
    from repyability import FaultTree

    system, gates = fault_tree("baobab1")
    structure, q = system.structure, system.q
    tree = FaultTree(gates, dict(zip(structure.names, q.tolist(), strict=True)))
    ours = timed(lambda: jr.birnbaum(structure, q=q), repeats=50)
    peer = timed(tree.birnbaum_importance, repeats=2)
    agree(ours.result, [peer.result[name] for name in structure.names])
    return faster("Birnbaum, baobab1", ours, "RePyability", peer, 100)


def barlow_proschan():
    """RePyability takes minutes on baobab1, so it is stopped; a small tree shows the two agree."""
    for name in ("chinese", "baobab1"):
        structure, rates, tree = with_lifetimes(name)
        ours = timed(partial(jr.barlow_proschan, structure, rates))
        peer = timed(partial(within_patience, tree.barlow_proschan_importance), repeats=0)
        if peer.result or name == "chinese":
            agree(ours.result, [peer.result[name] for name in structure.names], rtol=1e-5)
    label = "RePyability" if peer.result else "RePyability, stopped unfinished"
    row = faster("Barlow-Proschan, baobab1", ours, label, peer, 100)
    return row if peer.result else row._replace(ratio=f"over {row.ratio}")


def with_lifetimes(name):
    from repyability import FaultTree
    from surpyval import Exponential

    system, gates = fault_tree(name)
    rates = 10 ** np.random.default_rng(0).uniform(-5, -3, system.structure.size)
    laws = [Exponential.from_params([rate]) for rate in rates]
    tree = FaultTree(gates, dict(zip(system.structure.names, laws, strict=True)))
    return system.structure, rates, tree


def within_patience(call):
    """The call's result, or None if it takes too long."""

    class Stop(BaseException):
        pass

    def stop(*_):
        raise Stop

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(PATIENCE)
    try:
        return call()
    except Stop:
        return None
    finally:
        signal.alarm(0)


def grid(side=10):
    from repyability import Network

    cells = list(itertools.product(range(side), repeat=2))
    pairs = [(a, b) for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in cells]
    edges, ends = {f"e{k}": pair for k, pair in enumerate(pairs)}, (cells[0], cells[-1])
    links = {name: (*pair, 0.1) for name, pair in edges.items()}
    ours = timed(lambda: jr.reliability(jr.from_edges(edges, ends), q=0.1), repeats=1)
    peer = timed(lambda: Network(links, *ends).sf(), repeats=1)
    agree(ours.result, peer.result)
    return faster(f"A {side} by {side} grid, building included", ours, "RePyability", peer, 1)

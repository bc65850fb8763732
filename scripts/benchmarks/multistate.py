"""Generation adequacy beside gen_adequacy, and Fyffe's redundancy problems beside RePyability.

Every timing starts from the tables of data, so it includes building the system.
"""

import itertools

import numpy as np

from benchmarks import DATA, Row, duration, faster, figure, timed
from jaxrel.multistate import Redundancy, Subsystem, System, UFunction

TITLE = "Multi-state systems and redundancy"

SCENARIOS = 1000
PEER_SCENARIOS = 100  # the loop's time is scaled up from so many
FYFFE_WEIGHTS = range(159, 192)


def table(name):
    return np.loadtxt(DATA / "tables" / name, delimiter=",", skiprows=1)


def adequacy(counts, capacities, rates, load):
    """LOLE and EENS. `rates` has a row for each kind of unit, and may have columns of scenarios."""
    units = {
        f"u{capacity}": UFunction([0, capacity], np.stack([q, 1 - q], axis=-1))
        for capacity, q in zip(capacities, rates, strict=True)
    }
    system = System(units, " + ".join(units), counts=dict(zip(units, counts, strict=True)))
    supply = system.distribution()
    return supply.lole(load), supply.eens(load)


def peer_adequacy(counts, capacities, rates, load, exact=True):
    """The peer's `lole` is exact. Its `lolp` is faster, and like its `epns` rounds the load."""
    from gen_adequacy import Generator, SingleNodeSystem

    units = zip(counts, capacities, rates, strict=True)
    system = SingleNodeSystem(
        [Generator(size, 1 - q, 1000, count) for count, size, q in units], load
    )
    return system.lole() if exact else system.lolp() * len(load), system.epns() * len(load)


def agree(ours, theirs):
    np.testing.assert_allclose(ours[0], theirs[0], rtol=1e-6)
    np.testing.assert_allclose(ours[1], theirs[1], rtol=1e-3)


def adequacy_rows():
    counts, capacities, rates, _ = table("rts79_units.csv").T
    counts, capacities = counts.astype(int), capacities.astype(int)
    load = table("rts79_hourly_load.csv")

    ours = timed(lambda: adequacy(counts, capacities, rates, load), repeats=30)
    peer = timed(lambda: peer_adequacy(counts, capacities, rates, load))
    agree(ours.result, peer.result)
    yield faster("IEEE RTS-79: LOLE and EENS", ours, "gen_adequacy", peer, 1)
    rough = timed(lambda: peer_adequacy(counts, capacities, rates, load, exact=False))
    row = faster("the same, with the peer rounding the load", ours, "gen_adequacy", rough, 1)
    yield row._replace(target="", met=None)

    drawn = rates[:, None] * np.random.default_rng(0).uniform(0.5, 1.5, (len(rates), SCENARIOS))
    batch = timed(lambda: adequacy(counts, capacities, drawn, load))
    some = drawn.T[:PEER_SCENARIOS]
    loop = timed(lambda: [peer_adequacy(counts, capacities, q, load) for q in some], repeats=1)
    agree(np.array(batch.result)[:, :PEER_SCENARIOS], np.transpose(loop.result))
    loop = loop._replace(warm=loop.warm * SCENARIOS / PEER_SCENARIOS)
    name = f"a loop over gen_adequacy, scaled from {PEER_SCENARIOS}"
    yield faster(f"{SCENARIOS:,} scenarios of its outage rates", batch, name, loop, 10)

    # Ten times the units have ten times the levels too. One system is mostly fixed costs, so the
    # batch shows the growth of the arithmetic itself.
    for task, q, before, scale in [
        ("ten times RTS-79", rates, ours, 1),
        (f"{PEER_SCENARIOS} scenarios of it", some.T, batch, PEER_SCENARIOS / SCENARIOS),
    ]:
        large = timed(lambda q=q: adequacy(10 * counts, capacities, q, 11.5 * load), repeats=2)
        growth = large.warm / (before.warm * scale)
        peer_time = f"RTS-79: {duration(before.warm * scale)}"
        ratio = f"{figure(growth)} times as long"
        yield Row(task, str(large), peer_time, ratio, "at most 150; 100 is in line", growth <= 150)


def fyffe(choices):
    subsystems = [
        Subsystem(name, [{"p": p, "cost": c, "weight": w} for p, c, w in rows], max_units=8)
        for name, rows in choices.items()
    ]
    problems = (Redundancy(subsystems, limits={"cost": 130, "weight": w}) for w in FYFFE_WEIGHTS)
    return [problem.optimum().reliability for problem in problems]


def peer_fyffe(choices):
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    options = {
        name: [
            ComponentOption(i, p, cost={"cost": c, "weight": w}) for i, (p, c, w) in enumerate(rows)
        ]
        for name, rows in choices.items()
    }
    placeholders = {name: FixedEventProbability.from_params(0.1) for name in choices}
    series = NonRepairableRBD(list(itertools.pairwise(["in", *choices, "out"])), placeholders)
    budgets = ({"cost": 130, "weight": w} for w in FYFFE_WEIGHTS)
    return lambda: [
        series.allocate_redundancy(options, budget=budget, max_units=8).reliability
        for budget in budgets
    ]


def redundancy_rows():
    groups = itertools.groupby(table("fyffe_components.csv").tolist(), key=lambda row: row[0])
    choices = {f"s{number:.0f}": [row[2:] for row in rows] for number, rows in groups}
    ours, peer = timed(lambda: fyffe(choices), repeats=2), timed(peer_fyffe(choices), repeats=0)
    np.testing.assert_allclose(ours.result, peer.result, rtol=1e-10)
    yield faster("all 33 Fyffe problems, each on its own", ours, "RePyability", peer, 20)


def rows():
    yield from adequacy_rows()
    yield from redundancy_rows()

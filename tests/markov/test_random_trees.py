"""Random dynamic trees, against their rules played out one failure at a time."""

import random
from functools import cache

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply

import jaxrel as jr

TIME, LIVES = 1.0, 20_000
START = frozenset(), frozenset(), (0, 0)


class RandomTree:
    """A state is what has failed, the gates that never will, and the unit that each spare holds."""

    def __init__(self, seed):
        rng = random.Random(seed)
        free = list("abcde")
        self.spares = {"S0": ["p0", *rng.sample("xy", rng.randint(1, 2))], "S1": ["p1", "x"]}
        events = [*free, *sorted({unit for units in self.spares.values() for unit in units})]
        self.rates = {name: rng.choice([0.3, 0.3, 1.1]) for name in events}
        self.dormancy = {name: rng.choice([0, 0.5, 1]) for name in events}
        self.gates, unused = {}, ["S0", "S1", *free]
        while len(unused) > 1:
            rng.shuffle(unused)
            inputs, unused = unused[:2], unused[2:]
            inputs += {rng.choice([*free, *self.gates])} - {*inputs} if rng.random() < 0.5 else ()
            kind = rng.choice(["and", "or", "or", "pand", "por", f"2of{len(inputs)}"])
            self.gates[name := f"G{len(self.gates)}"] = kind, inputs
            unused.append(name)
        self.top = unused[0]
        self.trigger, self.dependent = "a", rng.choice(["b", "p0", "x"])
        self.restriction = rng.choice(["seq", "mutex"])

    def text(self):
        lines = [f"toplevel {self.top}", f"F fdep a {self.dependent}", f"R {self.restriction} d e"]
        lines += [f"{name} {kind} {' '.join(own)}" for name, (kind, own) in self.gates.items()]
        lines += [f"{name} wsp {' '.join(units)}" for name, units in self.spares.items()]
        lines += [f"{n} lambda={rate} dorm={self.dormancy[n]}" for n, rate in self.rates.items()]
        return ";\n".join(lines) + ";\n"

    def in_use(self, held):
        return {units[k] for units, k in zip(self.spares.values(), held, strict=True)}

    def fail(self, state, event):
        failed, safe, held = {*state[0], event}, set(state[1]), list(state[2])
        for k, (name, units) in enumerate(self.spares.items()):
            if name not in failed and units[held[k]] in failed:
                taken = failed | self.in_use(held)
                if left := [n for n in range(held[k], len(units)) if units[n] not in taken]:
                    held[k] = left[0]
                else:
                    failed.add(name)
        for name, (kind, inputs) in self.gates.items():
            down = [own in failed for own in inputs]
            out_of_order = down != sorted(down, reverse=True) if kind == "pand" else not down[0]
            if kind in ("pand", "por") and any(down) and out_of_order:
                safe.add(name)
            needed = {"or": 1, "por": 1, "and": len(down), "pand": len(down)}.get(kind, 2)
            if sum(down) >= needed and name not in safe:
                failed.add(name)
        return frozenset(failed), frozenset(safe), tuple(held)

    def moves(self, state):
        """The rate of each failure that may come next, and the state after it."""
        failed, _, held = state
        barred = set() if "d" in failed else {"e"}
        if self.restriction == "mutex":
            barred = {"d", "e"} if failed & {"d", "e"} else set()
        for event in sorted(self.rates.keys() - failed - barred):
            waits = event in "xy" and event not in self.in_use(held)
            after = self.fail(state, event)
            if event == self.trigger and self.dependent not in failed:
                after = self.fail(after, self.dependent)
            if rate := self.rates[event] * (self.dormancy[event] if waits else 1):
                yield rate, after


@pytest.mark.parametrize("seed", range(12))
def test_against_simulation_and_the_whole_chain(seed, tmp_path):
    tree, rng = RandomTree(seed), random.Random(seed)
    (tmp_path / "tree.dft").write_text(tree.text())
    found = float(jr.load(tmp_path / "tree.dft").unreliability(time=TIME))
    moves = cache(lambda state: [] if tree.top in state[0] else list(tree.moves(state)))

    def life():
        state, time = START, 0
        while ways := moves(state):
            rates, states = zip(*ways, strict=True)
            if (time := time + rng.expovariate(sum(rates))) > TIME:
                break
            (state,) = rng.choices(states, rates)
        return tree.top in state[0]

    share = sum(life() for _ in range(LIVES)) / LIVES
    assert abs(share - found) <= 4.5 * np.sqrt(found * (1 - found) / LIVES) + 1e-12

    numbers, states, entries = {START: 0}, [START], []
    for k, state in enumerate(states):
        for rate, after in moves(state):
            if after not in numbers:
                numbers[after] = len(states)
                states.append(after)
            entries += [(rate, numbers[after], k), (-rate, k, k)]
    rates, *places = zip(*entries, strict=True)
    generator = coo_array((rates, places), (len(states),) * 2).tocsr()
    chances = expm_multiply(generator * TIME, np.eye(len(states), 1)[:, 0])
    failed = [tree.top in state[0] for state in states]
    assert found == pytest.approx(chances[failed].sum(), rel=1e-10, abs=1e-15)

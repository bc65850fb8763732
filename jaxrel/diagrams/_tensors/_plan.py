"""A plan for contracting a module, whose cost is known before any number is computed.

Every search is seeded and takes a number of steps that follows from counts, so plans repeat.
"""

import math
from typing import NamedTuple

from jaxrel.diagrams._decompose import Module
from jaxrel.diagrams._elimination import eliminations
from jaxrel.diagrams._tensors._gates import Factor, Sketch
from jaxrel.diagrams._tensors._tree import MOVE, Legs, Tree, tree_of_order

MAX_COST = 2**42
# The largest tensor of a slice has 2 to this power of numbers, which a processor's cache holds.
SLICE_WIDTH = 21

_ORDERS = 12
_WORTH_A_SEARCH = 2**30
# Annealing has gained up to 2^10 on public fault trees. Twice that is more than it can be asked.
_PAST_HOPE = MAX_COST * 2**20
_MOVES = 2**19  # for each pass of annealing


class Plan(NamedTuple):
    """`tree` contracts the `factors` to the two probabilities of the signal `root`. It runs once
    for each value of the `sliced` legs, and the results add up.
    """

    factors: list[Factor]
    root: int
    tree: Tree
    sliced: Legs = frozenset()

    @property
    def cost(self) -> int:
        return self.tree.cost(self.sliced)


def plan(module: Module) -> Plan:
    """The cheapest plan found for a module of AND gates. It may well cost more than `MAX_COST`."""
    sketch = Sketch(module)
    best = _from_order(sketch, 0)
    for seed in range(1, _ORDERS):
        if not _WORTH_A_SEARCH < best.cost < _PAST_HOPE:
            break
        best = min(best, _from_order(sketch, seed), key=lambda plan: plan.cost)
    if _WORTH_A_SEARCH < best.cost < _PAST_HOPE:
        best = min(best, _annealed(best, fixed=6, heat=1.0), key=lambda plan: plan.cost)
    if best.cost <= MAX_COST and max(map(len, best.tree.legs)) > SLICE_WIDTH:
        best = _annealed(best, fixed=8, heat=0.5, size=2**SLICE_WIDTH)
    return best


def _from_order(sketch: Sketch, seed: int) -> Plan:
    order = [leg for leg, _ in eliminations(sketch.inputs, sketch.output, seed)]
    return Plan(*sketch.cut(tree_of_order(sketch.inputs, sketch.output, order)))


def _annealed(start: Plan, fixed: int, heat: float, size: int | None = None) -> Plan:
    """The plan after cotengra's simulated annealing, and sliced to tensors of this size if given.

    Branches whose tensors have at most `fixed` legs cost little, and stay as they are.
    """
    from cotengra import ContractionTree

    branches, ends, trunk = start.tree.split(fixed)
    search = ContractionTree.from_path(
        [tuple(map(chr, sorted(legs))) for legs in trunk.inputs],
        tuple(map(chr, trunk.output)),
        {chr(leg): 2 for legs in trunk.inputs for leg in legs},
        ssa_path=trunk.merges,
        objective=f"combo-{MOVE}",
    )
    moves = min(_MOVES, start.cost // 2**17)
    search.simulated_anneal_(
        tstart=heat,
        tfinal=heat / 10,
        tsteps=20,
        numiter=math.ceil(moves / 20 / len(ends)),
        target_size=size,
        seed=0,
    )
    tree = start.tree.grafted(branches, ends, search.get_ssa_path())
    return start._replace(tree=tree, sliced=frozenset(map(ord, search.sliced_inds)))

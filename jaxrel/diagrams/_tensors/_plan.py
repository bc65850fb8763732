"""A plan for contracting a module, whose cost is known before any number is computed.

Every search is seeded and takes a number of steps that follows from counts, so plans repeat.
"""

import math
from contextlib import suppress
from typing import NamedTuple

from jaxrel.diagrams._decompose import Module
from jaxrel.diagrams._elimination import eliminations
from jaxrel.diagrams._limits import NodeLimitError, node_limit_error
from jaxrel.diagrams._tensors._gates import Factor, Sketch
from jaxrel.diagrams._tensors._tree import MOVE, Legs, Tree, tree_of_order

MAX_COST = 2**42
# The largest tensor of a slice has 2 to this power of numbers, which a processor's cache holds.
SLICE_WIDTH = 21

# The most numbers in all tensors of a slice, which the gradient keeps: 1 GB.
MAX_NUMBERS = 2**27

_ORDERS, _PINS = 12, 2**17  # the most orders to try, and the most pins in all of them
_WORTH_A_SEARCH = 2**30
# On public fault trees, another order has gained up to 2^10, and annealing about as much.
_WORTH_ANNEALING, _PAST_HOPE = MAX_COST * 2**10, MAX_COST * 2**20
_MOVES = 2**19  # for each pass of annealing


class Plan(NamedTuple):
    """`tree` contracts the `factors` to the two probabilities of the signal `root`. It runs once
    for each value of the `sliced` legs, and the results add up. The leaves' factors come first.
    """

    factors: list[Factor]
    root: int
    tree: Tree
    sliced: Legs = frozenset()

    @property
    def cost(self) -> int:
        return self.tree.cost(self.sliced)

    @property
    def numbers(self) -> int:
        return sum(2 ** len(legs - self.sliced) for legs in self.tree.legs)


def too_costly(figure: str) -> NodeLimitError:
    return node_limit_error(
        ", or settle for --bounds on reliability and unreliability; "
        f"to contract it instead {figure}"
    )


def plan(module: Module, width: int = SLICE_WIDTH) -> Plan:
    """The cheapest plan found for a module of AND gates, in slices of at most this width."""
    sketch = Sketch(module)
    best = _from_order(sketch, 0)
    for seed in range(1, min(_ORDERS, _PINS // len(sketch.inputs))):
        if _WORTH_A_SEARCH < best.cost < _PAST_HOPE:
            with suppress(NodeLimitError):
                best = min(best, _from_order(sketch, seed), key=lambda plan: plan.cost)
    if _WORTH_A_SEARCH < best.cost < _WORTH_ANNEALING:
        best = min(best, _annealed(best, fixed=6, heat=1.0), key=lambda plan: plan.cost)
    if best.cost <= MAX_COST and max(map(len, best.tree.legs)) > width:
        best = _annealed(best, fixed=min(8, width), heat=0.5, width=width)
    check_cost(best.cost, MAX_COST, "operations")
    check_cost(best.numbers, MAX_NUMBERS, "numbers in a slice")
    return best


def check_cost(count: int, limit: int, what: str, about: str = "about") -> None:
    if count > limit:
        raise too_costly(
            f"would take {about} 2^{math.log2(count):.1f} {what}, "
            f"and the limit is 2^{math.log2(limit):.0f}"
        )


def _from_order(sketch: Sketch, seed: int) -> Plan:
    order = []
    for leg, neighbours in eliminations(sketch.inputs, sketch.output, seed):
        if 2 ** len(neighbours) > _PAST_HOPE:
            check_cost(2 ** len(neighbours), MAX_COST, "operations", "over")
        order.append(leg)
    return Plan(*sketch.cut(tree_of_order(sketch.inputs, sketch.output, order)))


def _annealed(start: Plan, fixed: int, heat: float, width: int | None = None) -> Plan:
    """The plan after cotengra's simulated annealing, and sliced to this width if given.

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
        target_size=width and 2**width,
        seed=0,
    )
    if width:  # the last moves may have made a tensor larger again
        search.slice_(target_size=2**width, seed=0)
    tree = start.tree.grafted(branches, ends, search.get_ssa_path())
    return start._replace(tree=tree, sliced=frozenset(map(ord, search.sliced_inds)))

"""Choosing a module's variable order, by building its diagram under several at once."""

from collections.abc import Iterator, Sequence
from itertools import islice

from oxidd.bdd import BDDFunction, BDDManager

from jaxrel.diagrams._bdd import Nodes, Recipe, chain, nodes_of
from jaxrel.diagrams._circuit import TRUE
from jaxrel.diagrams._decompose import Module
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import current_node_limit, is_node_limit_set, node_limit_error
from jaxrel.diagrams._managers import MEDIUM, TINY, empty_manager
from jaxrel.diagrams._orders import candidate_orders, plain_order
from jaxrel.errors import LimitError

# The k-th order enters once the race has made _ENTRY * 2**k nodes.
_ENTRY = 2**14
# An order that is not the favourite gets this share of the favourite's effort.
_SHARE = 1 / 8
# To count the nodes takes a look at each level, so a turn has a step for every so many levels.
_LEVELS_A_STEP = 256
_DENSE_ARGUMENTS, _DENSE_NODES = 2**15, 2**22


def build(module: Module, graphs: Sequence[Graph], last: Sequence[int] = ()) -> Nodes:
    """The module's diagram. The leaves in `last` stay at the bottom, and selectors at the top.

    All choices rest on counts of nodes, never on time, so the result is the same in every run.
    """
    limit = current_node_limit()
    if nodes := None if last else chain(module):
        return nodes

    budget = None if is_node_limit_set() else _budget_if_dense(module)
    top = module.gates.get(module.root)
    first = top.args[: top.k] if top and top.op == "select" else ()
    fixed = {TRUE, *first, *last}

    def arranged(order: list[int]) -> list[int]:
        return [*first, *(leaf for leaf in order if leaf not in fixed), *last]

    recipe = Recipe(module, graphs)
    order = arranged(plain_order(module, graphs))
    try:  # most modules are tiny in any order, and not worth a thought
        manager = empty_manager(BDDManager, min(TINY, limit), len(order))
        *_, function = recipe.steps(manager, order)
        assert function is not None
        return nodes_of(manager, function, order)
    except MemoryError:
        pass
    if budget:
        manager = empty_manager(BDDManager, budget, len(order))
        if nodes := _race(recipe, iter([order]), manager, budget):
            return nodes
        raise _too_dense(module)
    for capacity in sorted({min(MEDIUM, limit), limit}):
        orders = map(arranged, candidate_orders(module, graphs))
        manager = empty_manager(BDDManager, capacity, len(order))
        if nodes := _race(recipe, orders, manager, capacity):
            return nodes
    raise node_limit_error(", or settle for --bounds on reliability and unreliability")


def _budget_if_dense(module: Module) -> int | None:
    """The nodes allowed to a module of many leaves that lie under many gates each, else None.

    Large common-cause groups make such modules. No order suits them unless every order does, and
    their diagrams double from one operand to the next, so a small budget tells soon enough.
    """
    arguments = sum(len(gate.args) for gate in module.gates.values())
    if arguments < _DENSE_ARGUMENTS or arguments < 4 * (len(module.leaves) + len(module.gates)):
        return None
    if 16 * arguments >= _DENSE_NODES:
        raise _too_dense(module)
    return _DENSE_NODES


def _too_dense(module: Module) -> LimitError:
    return LimitError(
        f"{len(module.leaves):,} events are shared among the same few gates, as in a large "
        "common-cause group, and their decision diagram would take too long; give the group fewer "
        "levels, or set --node-limit (in Python, jaxrel.node_limit) to try all the same"
    )


class _Attempt:
    """The diagram under one order, so far. `made` has the nodes made up to each turn."""

    def __init__(self, recipe: Recipe, manager: BDDManager, order: list[int]) -> None:
        self.order = order
        self.steps = recipe.steps(manager, order)
        self.made = [1]

    def turn(self) -> BDDFunction | None:
        steps = islice(self.steps, max(len(self.order) // _LEVELS_A_STEP, 1))
        return next((function for function in steps if function is not None), None)

    def beats(self, other: "_Attempt") -> bool:
        """Whether this was clearly the cheaper at the last turn that both have taken."""
        step = min(len(self.made), len(other.made)) - 1
        return self.made[step] < 0.8 * other.made[step] and 4 * other.made[step] > _ENTRY * _SHARE


def _race(
    recipe: Recipe, orders: Iterator[list[int]], manager: BDDManager, capacity: int
) -> Nodes | None:
    """The first diagram to be finished, unless the race makes twice `capacity` nodes first."""
    field: list[_Attempt] = []
    entry = spent = held = kept = 0
    while spent < 2 * capacity:
        if (spent >= entry or not field) and (order := next(orders, None)):
            field.append(_Attempt(recipe, manager, order))
            entry = 2 * max(entry, _ENTRY)
        if not field:
            break
        favourite = field[0]
        behind = [other for other in field if other.made[-1] < _SHARE * favourite.made[-1]]
        attempt = behind[0] if behind else favourite
        try:
            if (function := attempt.turn()) is not None:
                return nodes_of(manager, function, attempt.order)
        except MemoryError:
            field.remove(attempt)
        made = manager.num_inner_nodes() - held
        if made < 0 or attempt not in field:
            made = capacity - held
        attempt.made.append(attempt.made[-1] + made)
        spent, held = spent + made, held + made
        if held > max(0.7 * capacity, (kept + capacity) / 2):  # not while there is little to free
            manager.gc()
            held = kept = manager.num_inner_nodes()
        for place, other in enumerate(field):
            if other.beats(field[0]):
                field.insert(0, field.pop(place))
    return None

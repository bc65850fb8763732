"""Choosing a module's variable order, by building its diagram under several at once."""

from collections.abc import Iterator, Sequence

from oxidd.bdd import BDDManager

from jaxrel.diagrams._bdd import Nodes, Recipe, chain, nodes_of
from jaxrel.diagrams._circuit import TRUE
from jaxrel.diagrams._decompose import Module
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import check_nodes, current_node_limit, node_limit_error
from jaxrel.diagrams._managers import MEDIUM, TINY, empty_manager
from jaxrel.diagrams._orders import candidate_orders, plain_order

# The k-th order enters once the race has made _ENTRY * 2**k nodes.
_ENTRY = 2**14
# An order that is not the favourite gets this share of the favourite's effort.
_SHARE = 1 / 8


def build(module: Module, graphs: Sequence[Graph], last: Sequence[int] = ()) -> Nodes:
    """The module's diagram. The leaves in `last` stay at the bottom, and selectors at the top.

    All choices rest on counts of nodes, never on time, so the result is the same in every run.
    """
    limit = current_node_limit()
    if nodes := None if last else chain(module):
        check_nodes(len(nodes.leaf))
        return nodes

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
    for capacity in sorted({min(MEDIUM, limit), limit}):
        orders = map(arranged, candidate_orders(module, graphs))
        manager = empty_manager(BDDManager, capacity, len(order))
        if nodes := _race(recipe, orders, manager, capacity):
            return nodes
    raise node_limit_error(", or settle for --bounds on reliability and unreliability")


class _Attempt:
    """The diagram under one order, so far. `made` has the nodes made up to each step."""

    def __init__(self, recipe: Recipe, manager: BDDManager, order: list[int]) -> None:
        self.order = order
        self.steps = recipe.steps(manager, order)
        self.made = [1]

    def beats(self, other: "_Attempt") -> bool:
        """Whether this was clearly the cheaper at the last step that both have taken."""
        step = min(len(self.made), len(other.made)) - 1
        return self.made[step] < 0.8 * other.made[step] and 4 * other.made[step] > _ENTRY * _SHARE


def _race(
    recipe: Recipe, orders: Iterator[list[int]], manager: BDDManager, capacity: int
) -> Nodes | None:
    """The first diagram to be finished, unless the race makes twice `capacity` nodes first."""
    field: list[_Attempt] = []
    entry = spent = held = 0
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
            if (function := next(attempt.steps)) is not None:
                return nodes_of(manager, function, attempt.order)
        except MemoryError:
            field.remove(attempt)
        made = manager.num_inner_nodes() - held
        if made < 0 or attempt not in field:
            made = capacity - held
        attempt.made.append(attempt.made[-1] + made)
        spent, held = spent + made, held + made
        if held > 0.7 * capacity:
            manager.gc()
            held = manager.num_inner_nodes()
        for place, other in enumerate(field):
            if other.beats(field[0]):
                field.insert(0, field.pop(place))
    return None

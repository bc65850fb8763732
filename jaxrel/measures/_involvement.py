"""For each component, the event that a minimal cut set which holds it has failed."""

import numpy as np
from oxidd.bdd import BDDManager

from jaxrel._native.machine import is_available
from jaxrel._numerics.arrays import Numbers, xp
from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.diagrams._limits import current_node_limit
from jaxrel.diagrams._managers import Forest, export, in_manager
from jaxrel.diagrams._modular import layers_by_module, module_graph, module_roots
from jaxrel.diagrams._sifting import sifted, sifting_steps
from jaxrel.errors import LimitError
from jaxrel.measures._families import minimal_sets, spine
from jaxrel.measures._scenarios import sweep
from jaxrel.structures._structure import Diagram, default_names

# A node of a family has grown into up to 45 in the diagram of its union.
_GROWTH = 64
# A better order of the variables shrinks the unions far more than it shrinks the graph.
_WORTH_SIFTING, _MAX_SIFTING_STEPS = 2**10, 2**25
_LARGE_VOTE = 16  # members

Layers = list[tuple[int, slice]]


def involvement(graph: Graph, p: Numbers, q: Numbers) -> Numbers:
    """For each component of a `monotone_graph`, the probability that the other members of some
    minimal cut set that holds it have all failed. All three arrays are (..., n).
    """
    if len(graph) > _WORTH_SIFTING and sifting_steps(graph) < _MAX_SIFTING_STEPS and is_available():
        graph = sifted(graph, np.array([graph.root]))[0]
    modules, size = layers_by_module(graph), graph.size
    votes = {root: layers for root, layers in modules.items() if _is_large_vote(graph, layers)}
    switched = _switched(graph, {var for layers in votes.values() for var, _ in layers})
    on = np.ones((*p.shape[:-1], switched.size - size), p.dtype)
    slopes = sweep(switched, xp.concatenate([p, on], -1), xp.concatenate([q, 0 * on], -1))[2]
    others = {var: slopes[..., size + k] for k, var in enumerate(graph.order[::-1])}
    for layers in votes.values():
        # A vote's other members have failed just if it fails with this one.
        own = xp.stack([others[var] for var, _ in layers], -1)
        vote = Diagram(default_names(len(layers)), module_graph(graph, layers))
        _, fails, birnbaum = sweep(vote, 1 - own, own)
        given = fails[..., None] + (1 - own) * birnbaum
        others |= {var: given[..., k] for k, (var, _) in enumerate(layers)}

    # Such a set is one of i's module, joined with one that holds this module, and so on upwards.
    for root, layers in reversed(modules.items()):
        for var, _ in layers:
            others[var] = others[var] * others.get(size + root, 1.0)
    never = np.zeros(p.shape[:-1], p.dtype)
    return xp.stack([others.get(var, never) for var in range(size)], -1) if size else q


def _is_large_vote(graph: Graph, layers: Layers) -> bool:
    """Whether the least cut and the least path of a module leave no room for anything else."""
    if len(layers) < _LARGE_VOTE or layers[-1][1].stop - layers[0][1].start == len(layers):
        return False
    module = module_graph(graph, layers)
    cut, path = np.full((2, len(module)), len(layers))
    cut[0] = path[1] = 0
    for _, nodes in module.layers():
        cut[nodes] = np.minimum(cut[module.hi[nodes]], cut[module.lo[nodes]] + 1)
        path[nodes] = np.minimum(path[module.hi[nodes]] + 1, path[module.lo[nodes]])
    return cut[-1] + path[-1] == len(layers) + 1


def _switched(graph: Graph, voters: set[int]) -> Diagram:
    """A structure over the components and then a switch for each layer of the graph.

    With all switches working, a switch's Birnbaum importance is the probability that the other
    members of some minimal cut set that holds its variable have all failed, within the module
    around it. For the `voters`, it is the probability that the variable itself has.
    """
    order, family = np.array(graph.order, int), minimal_sets(graph, cuts=True)
    unions = _Unions(family, voters)
    forest = in_manager(BDDManager, len(order), unions.count < 2**10, unions.build)

    # The modules stay as they are, below the unions, to give their own probabilities.
    switches, roots = len(order), module_roots(graph)
    builder = GraphBuilder(graph.size + switches)
    inner = slice(2, roots[-2] + 1 if roots[1:] else 2)
    shifted = np.where(graph.var < graph.size, graph.var, graph.var + switches)
    builder.extend(shifted[inner], graph.hi[inner], graph.lo[inner])
    number = np.concatenate([[0, 1], builder.count + np.arange(len(forest.level))])
    tested = np.where(order < graph.size, order, order + switches)
    builder.extend(tested[forest.level], number[forest.hi], number[forest.lo])
    chain = np.append(1, builder.count + np.arange(switches))
    builder.extend(graph.size + np.arange(switches), chain[:-1], number[forest.roots])
    return Diagram(default_names(builder.size), builder.graph(chain[-1]))


class _Unions:
    """For each layer of a family, the sets that hold its variable, less that variable.

    Their nodes below that layer are the family's own. Those above it are new, and are counted
    before any union is formed, so that hopeless work is refused at once.
    """

    def __init__(self, family: Graph, voters: set[int]) -> None:
        self.family, self.count = family, len(family)
        self.levels = {var: level for level, var in enumerate(family.order)}
        self.plans: list[tuple[list, int]] = []
        for root, layers in layers_by_module(family).items():
            # What is a cut set on its own lies in no other, which spares a long series the search.
            alone = {family.var[node] for node in spine(family, root) if family.hi[node] == 1}
            for k, (var, _) in enumerate(layers):
                if var in voters:  # the family of one set, which is the variable
                    self.plans.append(([(self.levels[var], *np.array([[1], [0]]))], len(family)))
                else:
                    self.plans.append(([], 1) if var in alone else self._holding(layers[k:], root))

    def _holding(self, layers: Layers, root: int) -> tuple[list, int]:
        family, own = self.family, layers[0][1]
        steps, count = [], len(family)
        # Nodes are taken from the start of this layer, and all below it stand for no set.
        renamed = np.zeros(root + 2 - own.start, np.int64)
        renamed[1 : 1 + own.stop - own.start] = family.hi[own]
        for var, layer in layers[1:]:
            hi = renamed[np.maximum(family.hi[layer] + 1 - own.start, 0)]
            lo = renamed[np.maximum(family.lo[layer] + 1 - own.start, 0)]
            if hi.any():
                pairs, index = np.unique((hi << 32 | lo)[hi > 0], return_inverse=True)
                lo[hi > 0] = count + index
                steps.append((self.levels[var], pairs >> 32, pairs & 2**32 - 1))
                count += len(pairs)
            renamed[layer.start + 1 - own.start : layer.stop + 1 - own.start] = lo
        self.count += count - len(family)
        if self.count > (limit := current_node_limit() // _GROWTH):
            raise LimitError(
                f"the cut sets of each component take more than the limit of {limit:,} nodes, "
                f"which is 1/{_GROWTH} of the node limit; raise that, or use criticality, which "
                "is a lower bound and close for rare events"
            )
        return steps, int(renamed[-1])

    def build(self, manager: BDDManager) -> Forest:
        """The diagrams that work unless some set has failed."""

        def extend(level: int, his: np.ndarray, los: np.ndarray) -> None:
            node = manager.var(level).ite
            pairs = zip(his.tolist(), los.tolist(), strict=True)
            works.extend([node(works[lo], works[hi] & works[lo]) for hi, lo in pairs])

        family, works, roots = self.family, [manager.true(), manager.false()], []
        for var, layer in family.layers():
            extend(self.levels[var], family.hi[layer], family.lo[layer])
        for steps, root in self.plans:
            for step in steps:
                extend(*step)
            roots.append(works[root])
            del works[len(family) :]
        return export(manager, roots)

"""For each component, the event that a minimal cut set which holds it has failed."""

from typing import Any, NamedTuple

import numpy as np
from oxidd.bdd import BDDManager

from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.diagrams._limits import current_node_limit
from jaxrel.diagrams._managers import export, in_manager
from jaxrel.diagrams._modular import layers_by_module, module_roots
from jaxrel.errors import LimitError
from jaxrel.measures._families import minimal_sets, spine
from jaxrel.structures._structure import Diagram, default_names

# A node of a family can grow into about this many in the diagram of its union.
_GROWTH = 256


class Involvement(NamedTuple):
    """A structure over the components and then some switches, one for each component or module.

    With all switches working, the Birnbaum importance of switch k is the probability that the
    other members of some minimal cut set that holds its owner have all failed, within the module
    around it. Row k of `lineage` has that owner's variable and the switch of that module, or -1.
    """

    structure: Diagram
    lineage: np.ndarray


def involvement(graph: Graph) -> Involvement:
    """From a `monotone_graph`. Modules are independent, so each is worked out on its own."""
    order, family = np.array(graph.order, int), minimal_sets(graph, cuts=True)
    unions = _Unions(family)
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

    switch_of = {var: k for k, var in enumerate(order[::-1].tolist())}
    lineage = [
        (var, switch_of.get(graph.size + root, -1))
        for root, layers in layers_by_module(graph).items()
        for var, _ in layers
    ]
    structure = Diagram(default_names(builder.size), builder.graph(chain[-1]))
    return Involvement(structure, np.array(lineage, int).reshape(-1, 2))


class _Unions:
    """For each layer of a family, the sets that hold its variable, less that variable.

    Their nodes below that layer are the family's own. Those above it are new, and are counted
    before any union is formed, so that hopeless work is refused at once.
    """

    def __init__(self, family: Graph) -> None:
        self.family, self.count = family, len(family)
        self.levels = {var: level for level, var in enumerate(family.order)}
        self.plans: list[tuple[list, int]] = []
        for root, layers in layers_by_module(family).items():
            # What is a cut set on its own lies in no other, which spares a long series the search.
            alone = {family.var[node] for node in spine(family, root) if family.hi[node] == 1}
            for k, (var, _) in enumerate(layers):
                self.plans.append(([], 1) if var in alone else self._holding(layers[k:], root))

    def _holding(self, layers: list[tuple[int, slice]], root: int) -> tuple[list, int]:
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

    def build(self, manager: BDDManager) -> Any:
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

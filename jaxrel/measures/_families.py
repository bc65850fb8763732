"""Minimal paths and cuts as families of sets, which are counted without being listed.

A family is a `Graph` that is read as a zero-suppressed diagram: a node's sets are those of `lo`,
and those of `hi` with `var` added. Terminal 0 has no set, and terminal 1 has the empty one. To add
a module is to add any one of its own sets.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np
from oxidd.bdd import BDDManager
from oxidd.zbdd import ZBDDManager

from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.diagrams._limits import check_nodes
from jaxrel.diagrams._managers import Forest, export, in_manager
from jaxrel.diagrams._modular import layers_by_module, module_roots
from jaxrel.diagrams._monotone import upright
from jaxrel.diagrams._recursion import recurse


def minimal_sets(graph: Graph, cuts: bool) -> Graph:
    """The minimal paths or cuts of a `monotone_graph`.

    A node's minimal sets are those without its variable, and with it those that need it (Rauzy,
    "New algorithms for fault trees analysis"). Between monotone functions that is a set difference.
    """
    roots, order = module_roots(graph), graph.order

    def build(manager: ZBDDManager) -> Forest:
        sets = [manager.empty(), manager.base()][:: -1 if cuts else 1]
        oriented = replace(graph, hi=graph.lo, lo=graph.hi) if cuts else graph
        for level, children in oriented.children(range(len(order))):
            node = manager.singleton(level).make_node
            sets += [node(sets[lo].imp_strict(sets[hi]), sets[lo]) for hi, lo in children]
        return export(manager, [sets[root] for root in roots])

    return _graph_of(graph, in_manager(ZBDDManager, len(order), len(graph) < 2**13, build))


def monotone_hull(graph: Graph) -> Graph:
    """The monotone graph that fails whenever the failure of just some of the failed components,
    with all others working, would fail this one.
    """
    graph = upright(graph)  # so that a module fails only by the failures within it
    roots, order = module_roots(graph), graph.order

    def build(manager: BDDManager) -> Forest:
        works = [manager.false(), manager.true()]
        for level, children in graph.children(range(len(order))):
            node = manager.var(level).ite
            works += [node(works[hi], works[hi] & works[lo]) for hi, lo in children]
        return export(manager, [works[root] for root in roots])

    hull = _graph_of(graph, in_manager(BDDManager, len(order), len(graph) < 2**10, build))
    # A module whose failure only ever helped is no longer tested.
    used = np.zeros(len(hull), bool)
    used[[0, 1, hull.root]] = True
    for var, layer in reversed(list(hull.layers())):
        if used[layer].any():
            used[hull.hi[layer]] = used[hull.lo[layer]] = used[max(var - hull.size, 0)] = True
    number = np.cumsum(used) - 1
    var = np.append(np.arange(hull.size), hull.size + number)[hull.var[used][2:]]
    builder = GraphBuilder(hull.size)
    builder.extend(var, number[hull.hi[used][2:]], number[hull.lo[used][2:]])
    return builder.graph(number[hull.root])


def _graph_of(graph: Graph, forest: Forest) -> Graph:
    """From a forest that has the graph's variables by level, and a root for each of its modules."""
    renamed = np.arange(graph.size + len(graph))
    renamed[graph.size + np.array(module_roots(graph))] = graph.size + forest.roots
    builder = GraphBuilder(graph.size)
    builder.extend(renamed[np.array(graph.order, int)[forest.level]], forest.hi, forest.lo)
    return builder.graph(forest.roots[-1])


def count_sets(family: Graph) -> int:
    counts = np.zeros(len(family), object)
    counts[1] = 1
    for var, layer in family.layers():
        choices = 1 if var < family.size else counts[var - family.size]
        counts[layer] = counts[family.hi[layer]] * choices + counts[family.lo[layer]]
    return counts[family.root]


def largest_order(family: Graph) -> int:
    """The number of members of the largest set."""
    orders = np.zeros(len(family), int)
    for var, layer in family.layers():
        added = 1 if var < family.size else orders[var - family.size]
        orders[layer] = np.maximum(orders[family.hi[layer]] + added, orders[family.lo[layer]])
    return int(orders[family.root])


def spine(family: Graph, root: int) -> list[int]:
    """The nodes that are reached before any member has been taken, from the root down."""
    nodes = [root]
    while nodes[-1] > 1:
        nodes.append(int(family.lo[nodes[-1]]))
    return nodes[:-1]


def without_modules(family: Graph) -> Graph:
    """The same sets, with a copy of each module in the place of every node that adds it."""
    if family.is_flat:
        return family
    builder, modules = GraphBuilder(family.size), layers_by_module(family)
    after_a_member = np.zeros(len(family), bool)
    after_a_member[family.hi] = True
    for _, layer in reversed(list(family.layers())):
        after_a_member[family.lo[layer][after_a_member[layer]]] = True

    def copies(
        root: int, taken: np.ndarray, passed: np.ndarray
    ) -> Generator[tuple, np.ndarray, np.ndarray]:
        """For each pair, the sets of `passed`, and those of `taken` joined with the module's."""
        first = modules[root][0][1].start - 2
        check_nodes(builder.count + (root - first) * len(taken))
        copy = np.zeros((root + 1 - first, len(taken)), np.int64)
        copy[1] = taken
        opening = spine(family, root)  # from these nodes, `passed` still lies ahead
        for var, layer in modules[root]:
            inner = layer.start + np.flatnonzero(after_a_member[layer])
            nodes = np.append(inner, opening.pop()) if opening[-1] < layer.stop else inner
            children = np.stack([family.hi[nodes], family.lo[nodes]])
            hi, lo = copy[np.where(children < 2, children, children - first)]
            lo[len(inner) :] = passed
            if var < family.size:
                made = builder.layer(var, hi.ravel(), lo.ravel()).reshape(hi.shape)
            else:
                made = (yield var - family.size, hi.ravel(), lo.ravel()).reshape(hi.shape)
            copy[inner - first] = made[: len(inner)]
            passed = made[-1] if len(nodes) > len(inner) else passed
        return passed

    return builder.graph(recurse(copies, family.root, np.array([1]), np.array([0]))[0])

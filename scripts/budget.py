"""Spread a budget over the failure rates of a fault tree, and draw the risk that is left.

    python scripts/budget.py TREE.xml [-o budget.png]

A unit of the budget halves one rate. Each event gets the constant rate that gives its probability.
"""

import argparse

import jax
import jax.numpy as jnp
import numpy as np
import optax

import jaxrel as jr

STEPS = 400


def with_rates(tree):
    """The tree, with a parameter of its own for the rate of each event."""
    rates = dict(zip(tree.names, -np.log(tree.p) / tree.time, strict=True))
    return tree.replace(parameters=rates, components={n: {"exponential": n} for n in rates})


def risk(system, spent):
    """The unreliability when these units are spent on the events. Leading axes are a batch."""
    rates = jnp.array([system.parameters[name] for name in system.names]) * 0.5**spent
    return system.unreliability(dict(zip(system.names, jnp.moveaxis(rates, -1, 0), strict=True)))


def best_spread(system, budgets):
    """Descend on the shares of all budgets at once, through the laws and the diagram."""
    adam = optax.adam(optax.cosine_decay_schedule(0.3, STEPS))

    def spent(logits):
        return budgets[:, None] * jax.nn.softmax(logits)

    def step(carry, _):
        logits, state = carry
        slopes = jax.grad(lambda x: jnp.log(risk(system, spent(x))).sum())(logits)
        updates, state = adam.update(slopes, state)
        return (logits + updates, state), None

    start = jnp.zeros((len(budgets), len(system.names)))
    (logits, _), _ = jax.lax.scan(step, (start, adam.init(start)), length=STEPS)
    return spent(logits)


def spreads(system, budgets):
    """The units for each event at each budget, by two rules of thumb and by the gradient."""
    critical = jr.criticality(system.structure, q=system.q).clip(0)
    return {
        "evenly": np.outer(budgets, np.full(len(critical), 1 / len(critical))),
        "by criticality": np.outer(budgets, critical / critical.sum()),
        "by gradient descent": best_spread(system, budgets),
    }


def draw(system, budgets, plans, path):
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for label, spent in plans.items():
        left.semilogy(budgets, risk(system, spent), label=label)
    left.set(xlabel="budget, in halvings of a rate", ylabel="unreliability")
    left.legend(frameon=False)
    best = np.asarray(plans["by gradient descent"][-1])
    leading = np.argsort(-best)[:12]
    right.bar(np.array(system.names)[leading], best[leading], color="C2")
    right.set(xlabel="event", ylabel=f"halvings, of {budgets[-1]:g}")
    right.tick_params(axis="x", rotation=90)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tree")
    parser.add_argument("-o", "--output", default="budget.png")
    parser.add_argument("--budget", type=float, default=30)
    arguments = parser.parse_args()
    system = with_rates(jr.load(arguments.tree))
    budgets = np.linspace(0, arguments.budget, 16)
    plans = spreads(system, budgets)
    print(f"as it is: {system.unreliability():.3g}")
    for label, spent in plans.items():
        print(f"{label}: {risk(system, spent[-1]):.3g}")
    draw(system, budgets, plans, arguments.output)


if __name__ == "__main__":
    main()

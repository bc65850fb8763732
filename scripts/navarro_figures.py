"""Draw the figures for Navarro and Spizzichino's examples.

    python scripts/navarro_figures.py [FOLDER]

"Aggregation and signature based comparisons of multi-state systems via decompositions of fuzzy
measures" has one figure, of Examples 5.1 and 5.2. The second here shows Example 5.3.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jaxrel as jr

PROPORTION = jr.from_levels({k / 3: f"atleast({k}, a, b, c)" for k in (1, 2, 3)}, names="abc")
ONLINE_STORE = jr.from_levels({0.5: "a | b | c", 1: "a & (b | c)"}, names="abc")
CHAIN = jr.from_levels({1 / 3: "a", 2 / 3: "a & b", 1: "a & b & c"}, names="abc")


def expected_levels():
    """Figure 1: the curves are in order for alike components, and cross for unlike ones."""
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=(2, 1))
    t = np.linspace(0, 6, 200)
    for (curves, gap), means in zip(panels.T, ([1, 1, 1], [1, 5, 5]), strict=True):
        p = np.exp(-t[:, None] / means)
        proportion, store = jr.reliability(PROPORTION, p), jr.reliability(ONLINE_STORE, p)
        curves.plot(t, proportion, label="Example 5.1, the proportion")
        curves.plot(t, store, "--", label="Example 5.2, the online store")
        curves.set(title=f"Exponential lifetimes with means {str(means)[1:-1]}", ylim=(0, 1))
        gap.axhline(0, color="grey", linewidth=0.5)
        gap.plot(t, store - proportion, "k")
        gap.set(xlabel="time t", xlim=(0, t[-1]))
    panels[0, 0].set_ylabel("expected level E(H(t))")
    panels[1, 0].set_ylabel("store less proportion")
    panels[0, 0].legend(frameon=False)
    return figure


def chain_against_proportion():
    """The chain is below the proportion under any copula, but the ratio need not be monotone."""
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    t = np.linspace(0, 4, 200)
    p = np.exp(-t[:, None] * np.ones(3))
    left.plot(t, jr.reliability(PROPORTION, p), "k", label="proportion, any copula")
    for theta in (8, 2, 0.5):
        curve = jr.copula("clayton", theta=theta).reliability(CHAIN, p)
        left.plot(t, curve, "--", label=f"chain, Clayton copula, θ = {theta}")
    left.plot(t, jr.reliability(CHAIN, p), ":", label="chain, independent")
    left.set(title="Exponential lifetimes with mean 1", xlabel="time t", xlim=(0, 4), ylim=(0, 1))
    left.set_ylabel("expected level E(H(t))")

    u = np.linspace(0.001, 1, 200)
    for label, p in (("p = (u, u, u)", [u, u, u]), ("p = (0.1, u, 0.1)", [0.1, u, 0.1])):
        p = dict(zip("abc", p, strict=True))
        right.plot(u, jr.reliability(PROPORTION, p) / jr.reliability(CHAIN, p), label=label)
    right.set(title="The hazard rate order needs a falling ratio", xlabel="u", xlim=(0, 1))
    right.set_ylabel("proportion / chain")
    for axes in (left, right):
        axes.legend(frameon=False)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (expected_levels, chain_against_proportion):
        path = folder / f"navarro_{draw.__name__}.png"
        draw().savefig(path, dpi=150)
        print(path)


if __name__ == "__main__":
    main()

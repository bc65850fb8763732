"""Redraw figures 1 to 3 of Hausken's two-period contest from the solver.

    python scripts/hausken_figures.py [FOLDER]

Needs the extra `plot`. Shading marks where a player withdraws.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jaxrel as jr
from jaxrel.contest import Contest

D_A = np.linspace(0, 1, 1001)
ROWS = {"$d_B = d_A$": D_A, "$d_B = 0$": 0 * D_A, "$d_B = 1$": 1 + 0 * D_A}
FIGURES = {
    1: ("all costs 1", {}),
    2: ("$C_A = C_{AF} = 3$", {"attack_cost": {"A": 3}}),
    3: ("$c_{AF} = c_{BF} = 3$", {"degraded": {"defense_cost": 3}}),
}
ONLY_B, ONLY_A, BOTH = 1, 2, 3


def draw(title, terms):
    figure = Figure(figsize=(14, 10), layout="constrained")
    figure.suptitle(f"{title}. Solid: the defender. Dashed: the attacker.")
    grid = figure.subplots(3, 3, sharex=True)
    for (label, d_b), (second, first, utilities) in zip(ROWS.items(), grid, strict=True):
        system = jr.from_table(np.stack([0 * D_A, d_b, D_A, 1 + 0 * D_A], -1), ["A", "B"])
        two, one = (
            Contest(system, discount=discount, **terms).equilibrium(search=False)
            for discount in (1, 0)
        )
        later = [np.asarray(x)[:, 0] for x in (two.later_defense, two.later_attack)]
        for name, state, k in (
            ("A2", BOTH, 0),
            ("B2", BOTH, 1),
            ("A2F", ONLY_A, 0),
            ("B2F", ONLY_B, 1),
        ):
            plot_pair(second, f"$t_{{{name}}}, T_{{{name}}}$", *(x[:, state, k] for x in later))
        for k, name in enumerate(("A1", "B1")):
            plot_pair(first, f"$t_{{{name}}}, T_{{{name}}}$", two.defense[:, k], two.attack[:, k])
        plot_pair(utilities, "$u, U/2$", two.defender_utility, two.attacker_utility / 2)
        plot_pair(
            utilities,
            r"$u, U$ at $\delta = \Delta = 0$",
            one.defender_utility,
            one.attacker_utility,
        )
        for axes in first, utilities:
            shade_withdrawal(axes, two)
        second.set_ylabel(label)
    titles = "efforts in period 2", "efforts in period 1", "utilities"
    for top, bottom, heading in zip(grid[0], grid[-1], titles, strict=True):
        top.set_title(heading)
        top.legend()
        bottom.set(xlabel="$d_A$", xlim=(0, 1))
    return figure


def plot_pair(axes, label, defender, attacker):
    (line,) = axes.plot(D_A, defender, label=label, linewidth=1.2)
    axes.plot(D_A, attacker, "--", color=line.get_color(), linewidth=2)


def shade_withdrawal(axes, found):
    for withdraws in found.defender_withdraws, found.attacker_withdraws:
        if (values := D_A[np.asarray(withdraws)]).size:
            axes.axvspan(values.min(), values.max(), color="0.9", zorder=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), help="where to write them")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for number, (title, terms) in FIGURES.items():
        path = folder / f"hausken_{number}.png"
        draw(f"Figure {number}: {title}", terms).savefig(path, dpi=100)
        print(path)


if __name__ == "__main__":
    main()

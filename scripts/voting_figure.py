"""Draw docs/images/voting.png: what the optimum gains on the example sensor panel."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import jaxrel as jr
from jaxrel import voting

ROOT = Path(__file__).resolve().parents[1]


def draw_descent(axes, model, best):
    axes.plot(np.exp(best.loss.T), color="C0", linewidth=0.8)
    axes.lines[0].set_label("smoothed, from each start")
    levels = [
        ("given weights", voting.unreliability(model.panel, model.rule), "C3", "-"),
        ("heuristic", voting.heuristic(model.panel).unreliability, "C1", "-"),
        ("optimum, exact", best.unreliability, "C2", "-"),
        ("least of any rule", best.least_unreliability, "black", ":"),
    ]
    for label, level, color, style in levels:
        axes.axhline(level, color=color, linestyle=style, linewidth=1.2, label=label)
    axes.set(xlabel="step", ylabel="probability of failure", yscale="log")
    axes.legend(frameon=False, loc="upper right")


def draw_weights(axes, model, best):
    panel, kinds = model.panel, np.array([name.split("_")[0] for name in model.names])
    evidence = np.log((1 - panel.q10 - panel.q1x) / panel.q01)
    weights = np.array(best.rule.w1, dtype=float)
    for kind, marker in zip(dict.fromkeys(kinds), "os^D", strict=True):
        mine = kinds == kind
        axes.scatter(evidence[mine], weights[mine], s=12, marker=marker, label=kind)
    axes.set(xlabel="log-likelihood ratio of a yes", ylabel="optimized weight of a yes")
    axes.legend(frameon=False)


def main():
    model = jr.load(ROOT / "configs" / "voting" / "sensor_panel.toml")
    best = voting.optimum(model.panel, model.rule)
    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.3), layout="constrained")
    draw_descent(left, model, best)
    draw_weights(right, model, best)
    figure.savefig(ROOT / "docs" / "images" / "voting.png", dpi=100)


if __name__ == "__main__":
    main()

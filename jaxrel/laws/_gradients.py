"""From slopes in the values of expressions to derivatives by their parameters."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxrel.laws._evaluation import Plan, Settings, Stacked, Step, run
from jaxrel.laws._failure_laws import Numbers


def pull_back(plan: Plan, time: Numbers, settings: Settings, slopes: Numbers) -> dict[str, Numbers]:
    """The derivative by each parameter of a function that has these slopes in the plan's values.

    It is taken by a shift that is added to the parameter, so one that others define counts too.
    """
    shapes = tuple((step, (len(names), *slopes.shape[:-1])) for step, names in plan.names.items())
    if not shapes:
        return {}
    gradient = _gradient(plan.steps, shapes, plan.rows, time, plan.stacked(settings), slopes)
    total: dict[str, Numbers] = {}
    for step, rows in gradient.items():
        for name, row in zip(plan.names[step], np.asarray(rows), strict=True):
            total[name] = total[name] + row if name in total else row
    return total


@partial(jax.jit, static_argnums=(0, 1))
def _gradient(
    steps: tuple[Step, ...],
    shapes: tuple[tuple[int, tuple[int, ...]], ...],
    rows: list[list[np.ndarray]],
    time: Numbers,
    settings: Stacked,
    slopes: Numbers,
) -> dict[int, Numbers]:
    def linear(shifts: dict[int, Numbers]) -> Numbers:
        x, rest = run(jnp, steps, rows, time, settings, shifts)
        return (slopes * jnp.where(x <= 0.5, x, -rest)).sum()  # the smaller keeps its digits

    return jax.grad(linear)({step: jnp.zeros(shape) for step, shape in shapes})

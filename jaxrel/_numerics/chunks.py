"""Many scenarios through a kernel of fixed width: in bounded memory, on all cores or devices."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxrel._numerics.arrays import Numbers, is_traced

Item = TypeVar("Item")
Result = TypeVar("Result")


def devices() -> Sequence[Any]:
    """The devices to work on: the caller's default device, or all of the default platform."""
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen) if isinstance(chosen, str | None) else [chosen]


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The function of each item, as NumPy arrays, computed now even if a caller is tracing.

    Each thread takes a share of the items to one device. XLA runs a loop on a single core, and
    without the interpreter's lock, so a CPU gets a thread for each core.
    """
    targets = devices()
    if targets[0].platform == "cpu" and len(targets) == 1:
        targets = [*targets] * _cores()
    workers = min(len(targets), len(items))

    def share(worker: int) -> list[Result]:
        with jax.core.eval_context(), jax.default_device(targets[worker]):
            return [jax.tree.map(np.asarray, function(item)) for item in items[worker::workers]]

    if workers <= 1:
        return share(0) if items else []
    with ThreadPoolExecutor(workers) as pool:
        shares = list(pool.map(share, range(workers)))
    return [shares[index % workers][index // workers] for index in range(len(items))]


def map_chunks(kernel: Callable[..., Any], constants: Any, *arrays: Numbers, width: int) -> Any:
    """`kernel(constants, *arrays)`, on `width` scenarios at a time.

    Scenarios lie along the last axis of each array, and of each array that the kernel returns.
    The last chunk is filled with copies of the last scenario.
    """
    count = arrays[0].shape[-1]
    starts = range(0, max(count, 1), width)
    if is_traced(constants, arrays):
        blocks = [_filled(jnp, x, len(starts) * width) for x in arrays]
        if len(starts) == 1:
            return jax.tree.map(lambda y: y[..., :count], kernel(constants, *blocks))
        blocks = [jnp.moveaxis(x.reshape(*x.shape[:-1], -1, width), -2, 0) for x in blocks]
        stacked = jax.lax.map(lambda chunk: kernel(constants, *chunk), blocks)
        return jax.tree.map(
            lambda y: jnp.moveaxis(y, 0, -2).reshape(*y.shape[1:-1], -1)[..., :count], stacked
        )

    hosted = [np.asarray(x) for x in arrays]

    def one(start: int) -> Any:
        return kernel(
            constants, *(_filled(np, x[..., start : start + width], width) for x in hosted)
        )

    return jax.tree.map(lambda *ys: np.concatenate(ys, -1)[..., :count], *in_parallel(one, starts))


def _filled(xp: Any, x: Numbers, width: int) -> Numbers:
    missing = width - x.shape[-1]
    if not missing:
        return x
    last = x[..., -1:] if x.shape[-1] else xp.zeros((*x.shape[:-1], 1), x.dtype)
    return xp.concatenate([x, xp.broadcast_to(last, (*x.shape[:-1], missing))], -1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

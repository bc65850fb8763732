"""Many scenarios through a kernel of fixed width: in bounded memory, on all cores or devices."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxrel._numerics.arrays import Numbers, is_traced
from jaxrel._numerics.cores import cores

_THREAD = "jaxrel-chunks"

Item = TypeVar("Item")
Result = TypeVar("Result")


def devices() -> Sequence[Any]:
    """The devices to work on: the caller's default device, or all of the default platform."""
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen) if isinstance(chosen, str | None) else [chosen]


def on_cpu() -> bool:
    return devices()[0].platform == "cpu"


def free_cores() -> int:
    """The cores that a call may use: one, if `in_parallel` has given each of them a thread."""
    return 1 if threading.current_thread().name.startswith(_THREAD) else cores()


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The function of each item, as NumPy arrays, computed now even if a caller is tracing.

    Each thread takes items to one device. XLA runs a loop on a single core, and
    without the interpreter's lock, so a CPU gets a thread for each core.
    """

    def one(item: Item) -> Result:
        return jax.tree.map(np.asarray, function(item))

    if len(items) <= 1 or threading.current_thread().name.startswith(_THREAD):
        with jax.core.eval_context():
            return list(map(one, items))
    targets = devices()
    if targets[0].platform == "cpu" and len(targets) == 1:
        targets = [*targets] * cores()
    targets = targets[: len(items)]
    waiting, results = deque(enumerate(items)), {}
    x64 = jax.enable_x64.value  # a setting made in a context holds for its own thread only

    def work(device: Any) -> None:
        with jax.default_device(device), jax.enable_x64(x64):
            while True:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                results[index] = one(item)

    try:
        list(_pool().map(work, targets))
    finally:
        waiting.clear()  # after an error or an interrupt, the other threads stop too
    return [results[index] for index in range(len(items))]


def map_chunks(kernel: Callable[..., Any], constants: Any, *arrays: Numbers, width: int) -> Any:
    """`kernel(constants, *arrays)`, on `width` scenarios at a time.

    Scenarios lie along the last axis of each array, and of each array that the kernel returns.
    The last chunk is filled with copies of the last scenario.
    """
    count = arrays[0].shape[-1]
    starts = range(0, max(count, 1), width)
    if is_traced(*arrays, constants):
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

    def joined(*chunks: np.ndarray) -> np.ndarray:
        return (np.concatenate(chunks, -1) if chunks[1:] else chunks[0])[..., :count]

    results = in_parallel(one, starts)
    return results[0] if count == width else jax.tree.map(joined, *results)


def _filled(xp: Any, x: Numbers, width: int) -> Numbers:
    missing = width - x.shape[-1]
    if not missing:
        return x
    last = x[..., -1:] if x.shape[-1] else xp.zeros((*x.shape[:-1], 1), x.dtype)
    return xp.concatenate([x, xp.broadcast_to(last, (*x.shape[:-1], missing))], -1)


@cache
def _pool() -> ThreadPoolExecutor:
    """Lasting threads keep their heaps, and fresh memory is slow to touch."""
    return ThreadPoolExecutor(max(cores(), jax.local_device_count()), _THREAD)

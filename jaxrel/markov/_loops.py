"""Loops whose length is known only as they run, and their reverse derivatives."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

Carry = TypeVar("Carry", bound=tuple[Array, ...])
Loop = Callable[[Callable[[Carry], Carry], Carry], Carry]

_CHECKPOINTS = 16
_BLOCK_NUMBERS = 2**22


def loop(step: Callable[[Carry], Carry], carry: Carry) -> Carry:
    """Take steps while the first entry of the carry is above 0."""
    return lax.while_loop(lambda carry: carry[0] > 0, step, carry)


def reversible_loop(step: Callable[[Carry], Carry], carry: Carry) -> Carry:
    """As `loop`, for `grad`. All of the carry is floats.

    The way back goes a block of steps at a time, each run again from the checkpoint before it.
    """
    pure, constants = jax.closure_convert(step, carry)
    block = min(max(_BLOCK_NUMBERS // sum(x.size for x in carry), 4), 128)

    def forward(carry: Carry, constants: list[Array]) -> tuple[Carry, tuple]:
        count, last = lax.while_loop(
            lambda at: at[1][0] > 0, lambda at: (at[0] + 1, pure(at[1], *constants)), (0, carry)
        )
        return last, (count, carry, constants)

    def backward(saved: tuple, slopes: Carry) -> tuple[Carry, list[Array]]:
        count, first, constants = saved
        blocks = -(-count // block)
        stride = block * jnp.maximum(-(-blocks // _CHECKPOINTS), 1)

        def advance(carry: Carry, steps: Array | int) -> Carry:
            return lax.fori_loop(0, steps, lambda _, carry: pure(carry, *constants), carry)

        checkpoints = _trail(lambda c: advance(c, stride), first, -(-count // stride), _CHECKPOINTS)

        def undo_block(done: Array, slopes: tuple) -> tuple:
            start = (blocks - 1 - done) * block
            steps = jnp.minimum(count - start, block)
            carry = advance(_entry(checkpoints, start // stride), start % stride)
            trail = _trail(lambda c: pure(c, *constants), carry, steps, block)

            def undo_step(done: Array, slopes: tuple) -> tuple:
                _, pull = jax.vjp(pure, _entry(trail, steps - 1 - done), *constants)
                of_carry, *more = pull(slopes[0])
                return of_carry, [a + b for a, b in zip(slopes[1], more, strict=True)]

            return lax.fori_loop(0, steps, undo_step, slopes)

        return lax.fori_loop(0, blocks, undo_block, (slopes, list(map(jnp.zeros_like, constants))))

    run = jax.custom_vjp(lambda carry, constants: forward(carry, constants)[0])
    run.defvjp(forward, backward)
    return run(carry, list(constants))


def _trail(step: Callable[[Carry], Carry], first: Carry, count: Array, room: int) -> Carry:
    """The first `count` carries, stacked."""

    def record(k: Array, at: tuple[Carry, Carry]) -> tuple[Carry, Carry]:
        carry = step(at[0])
        return carry, jax.tree.map(lambda rows, x: rows.at[k].set(x), at[1], carry)

    trail = jax.tree.map(lambda x: jnp.broadcast_to(x, (room, *x.shape)), first)
    return lax.fori_loop(1, count, record, (first, trail))[1]


def _entry(trail: Carry, k: Array) -> Carry:
    return jax.tree.map(lambda rows: rows[k], trail)

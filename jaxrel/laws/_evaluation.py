"""The values of expressions, with deviates at their means: on the host, or traced by JAX.

Expressions of one operation are evaluated as one array, so the work for Python and for the
compiler depends on the kinds of operation in a model, and not on how many events use them.
`xp` is `numpy` or `jax.numpy`, so that reading a file need not wait for JAX.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType, ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxrel.errors import ModelError
from jaxrel.laws._expressions import Expression, layers
from jaxrel.laws._failure_laws import Numbers, Pair
from jaxrel.laws._operations import OPERATIONS, Operation

_ROUNDING = 1e-15
_NO_ROWS = np.zeros(0, np.int32)


class Setting(NamedTuple):
    """A value x for a parameter, with 1 - x. It keeps its own wherever `given` is false.

    `shift` is added to either, so that a derivative by it leaves the parameter's definition whole.
    """

    x: Numbers
    rest: Numbers
    given: Numbers = True
    shift: Numbers = 0.0


Settings = Mapping[str, Setting]
Stacked = dict[int, Setting]
OWN = Setting(0.0, 1.0, given=False)
UNSET: Settings = MappingProxyType({})
# The earlier steps that hold an argument, and its rows there if those lie in one run.
Source = tuple[tuple[int, ...], range | None]
Step = tuple[Operation | str, int, tuple[Source, ...]]  # with how many expressions apply it


class Plan:
    """The steps to the values of some expressions.

    The time and the settings broadcast together, and the expressions lie along a last axis.
    An operation outside its domain gives NaN, which is an error only if it reaches an event.
    """

    def __init__(self, roots: Iterable[Expression]) -> None:
        self.roots = list(roots)
        groups = layers(self.roots)
        places = {e: (k, row) for k, group in enumerate(groups) for row, e in enumerate(group)}

        def gather(column: Sequence[Expression]) -> tuple[Source, np.ndarray]:
            found, starts, count = [places[e] for e in column], {}, 0
            for step in sorted({step for step, _ in found}):
                starts[step], count = count, count + len(groups[step])
            rows = [starts[step] + row for step, row in found]
            span = range(rows[0], rows[-1] + 1)
            if len(set(rows)) == 1 or rows == list(span):  # a slice compiles faster than a gather
                return (tuple(starts), span), _NO_ROWS
            return (tuple(starts), None), np.array(rows, np.int32)

        steps: list[Step] = []
        self.rows: list[list[np.ndarray]] = []
        self.names: dict[int, list[str]] = {}  # of the steps that hold parameters
        for group in groups:
            first = group[0]
            columns = [gather(column) for column in zip(*(e.args for e in group), strict=True)]
            operation = first.operation or OPERATIONS.get(first.op) or first.op
            if first.op == "parameter":
                self.names[len(steps)] = [e.name for e in group]
            steps.append((operation, len(group), tuple(sources for sources, _ in columns)))
            constants = [np.array([e.pair for e in group]).T] if first.op == "constant" else []
            self.rows.append(constants or [rows for _, rows in columns])
        if self.roots:
            sources, rows = gather(self.roots)
            steps.append((OPERATIONS["parameter"], len(self.roots), (sources,)))
            self.rows.append([rows])
        self.steps = tuple(steps)

    @property
    def parameters(self) -> list[str]:
        return list(dict.fromkeys(name for names in self.names.values() for name in names))

    def __call__(self, time: Numbers, settings: Settings = UNSET, xp: ModuleType = np) -> Pair:
        """x and 1 - x."""
        with np.errstate(all="ignore"):
            return run(xp, self.steps, self.rows, time, self.stacked(settings, xp), {})

    def stacked(self, settings: Settings, xp: ModuleType = np) -> Stacked:
        """For each step that has a setting, those of all its parameters as one."""
        stacked = {}
        for step, names in self.names.items() if settings else ():
            if not settings.keys().isdisjoint(names):
                fields = zip(*(settings.get(name, OWN) for name in names), strict=True)
                stacked[step] = Setting(*(_stack(xp, field) for field in fields))
        return stacked


def _stack(xp: ModuleType, values: Sequence[Numbers]) -> Numbers:
    on_host = all(isinstance(x, float | int | np.ndarray | np.generic) for x in values)
    xp = np if on_host else xp
    return xp.stack(xp.broadcast_arrays(*values))


def run(
    xp: ModuleType,
    steps: tuple[Step, ...],
    rows: list[list[np.ndarray]],
    time: Numbers,
    settings: Stacked,
    shifts: dict[int, Numbers],
) -> Pair:
    """The values of a plan's roots. `shifts` are added to the parameters of those steps."""
    time = xp.asarray(time, float)
    varied = [*shifts.values(), *(x for setting in settings.values() for x in setting)]
    batch = np.broadcast_shapes(time.shape, *(x.shape[1:] for x in varied))

    def aligned(x: Numbers) -> Numbers:
        """A value keeps an axis of length 1 until something below it varies along that axis."""
        return x.reshape(len(x), *[1] * (len(batch) + 1 - x.ndim), *x.shape[1:])

    def joined(blocks: list[Numbers]) -> Numbers:
        if len(shapes := {x.shape[1:] for x in blocks}) > 1:
            blocks = [xp.broadcast_to(x, (len(x), *np.broadcast_shapes(*shapes))) for x in blocks]
        return xp.concatenate(blocks) if blocks[1:] else blocks[0]

    done: list[Pair] = []
    for step, (operation, count, sources) in enumerate(steps):
        if isinstance(operation, str):
            x, rest = rows[step][0] if operation == "constant" else (time[None], 1 - time[None])
            done.append((aligned(xp.asarray(x)), aligned(xp.asarray(rest))))
            continue
        args = [
            tuple(
                joined([done[k][side] for k in held])[slice(span.start, span.stop) if span else own]
                for side in (0, 1)
            )
            for (held, span), own in zip(sources, rows[step], strict=True)
        ]
        x, rest = operation.apply(xp, *args)
        valid = operation.valid(*(a for a, _ in args)) if operation.valid else np.True_
        if not isinstance(valid, np.ndarray | np.bool) or not valid.all():
            x, rest = xp.where(valid, x, np.nan), xp.where(valid, rest, np.nan)
        if step in settings:
            new, new_rest, given, shift = map(aligned, settings[step])
            x, rest = xp.where(given, new, x) + shift, xp.where(given, new_rest, rest) - shift
        if step in shifts:
            x, rest = x + aligned(shifts[step]), rest - aligned(shifts[step])
        shape = (count, *(batch if step == len(steps) - 1 else x.shape[1:]))
        done.append(tuple(y if y.shape == shape else xp.broadcast_to(y, shape) for y in (x, rest)))
    x, rest = done[-1] if done else [xp.zeros((0, *batch))] * 2
    order = (*range(1, x.ndim), 0)
    return x.transpose(order), rest.transpose(order)


def probabilities(
    plan: Plan, names: Sequence[str], time: Numbers, settings: Settings = UNSET, xp: ModuleType = np
) -> Pair:
    """p and q of the events whose probabilities these are. A traced one outside [0, 1] is NaN."""
    q, p = plan(time, settings, xp)
    if xp is np and (not q.size or (q.min() > 0 and p.min() > 0 and max(q.max(), p.max()) <= 1)):
        return p, q
    right = (q >= 0) & (p >= -_ROUNDING)
    if xp is not np:
        return xp.where(right, p, np.nan), xp.where(right, q, np.nan)
    for *where, event in np.argwhere(~right)[:1]:

        def there(x: Numbers, where: list[int] = where) -> Numbers:
            return np.broadcast_to(x, q.shape[:-1])[*where]

        own = {name: Setting(*map(there, setting)) for name, setting in settings.items()}
        raise _fault(names[event], plan.roots[event], there(time), own)
    return p.clip(0, 1) + 0.0, q.clip(0, 1) + 0.0  # and no negative zero


def _fault(name: str, expression: Expression, time: float, settings: Settings) -> ModelError:
    below = [e for layer in layers([expression]) for e in layer]
    value = dict(zip(below, Plan(below)(time, settings)[0].tolist(), strict=True))
    when = f" at time {time:g}" if expression.timed else ""
    if not math.isnan(value[expression]):
        return expression.error(
            f"the probability of {name!r} is {value[expression]!r}{when}, outside [0, 1]"
        )
    while undefined := [arg for arg in expression.args if math.isnan(value[arg])]:
        if expression.name and undefined[0].op == "constant":
            cause = f"the parameter {expression.name!r} has no value; give it one in parameters"
            return expression.error(cause)
        expression = undefined[0]
    args = ", ".join(
        f"{arg.name} = " * bool(arg.name) + f"{value[arg]:.15g}" for arg in expression.args
    )
    call = expression.op.partition("/")[0] + ("" if expression.op == "histogram" else f"({args})")
    operation = expression.operation or OPERATIONS.get(expression.op)
    fault = f"needs {operation.needs}" if operation and operation.needs else "has no value"
    return expression.error(f"the probability of {name!r} is undefined{when}: {call} {fault}")


def point_values(events: Mapping[str, Expression], times: ArrayLike) -> Pair:
    """p and q, that each event has not and has occurred, in the shape (*times.shape, events)."""
    return probabilities(Plan(events.values()), list(events), np.asarray(times, float))


def plain_values(
    events: Mapping[str, Expression], names: Sequence[str], time: float
) -> Pair | None:
    """p and q, if all events are valid numbers or constant rates: too little work to plan."""
    pairs = []
    for event in map(events.__getitem__, names):
        first = event.args[0] if event.args else event
        if event.op in ("constant", "complement"):
            q, p = first.pair[:: 1 if first is event else -1]
        elif event.op == "exponential" and event.args[1].op == "time" and first.pair[0] >= 0:
            q, p = -math.expm1(-first.pair[0] * time), math.exp(-first.pair[0] * time)
        else:
            return None
        if not (q >= 0 and p >= 0):  # as where `first` is no constant
            return None
        pairs.append((p + 0.0, q + 0.0))
    p, q = np.array(pairs).T.copy()
    return p, q


def constants(expressions: Sequence[Expression], time: float = 0.0) -> list[float]:
    """The values of expressions, most of which are plain numbers or their names."""
    expressions = [e.args[0] if e.name else e for e in expressions]
    if all(e.op == "constant" for e in expressions):
        return [e.pair[0] for e in expressions]
    return Plan(expressions)(time)[0].tolist()

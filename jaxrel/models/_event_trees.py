"""Event trees, and the paths that lead through them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from jaxrel.errors import LimitError, ModelError
from jaxrel.laws._expressions import Expression, Origin, constant, layers, rewritten

MAX_PATHS = 100_000
MAX_STEPS = 20 * MAX_PATHS

Settings = frozenset[tuple[str, bool]]  # house events, with the values that they were set to
States = tuple[tuple[str, str], ...]  # functional events, with the states that a path gave them


class Test(Expression):
    """1 on a path that gave a functional `event` this `state`. With no state, it initiates."""

    __slots__ = ("event", "state")

    def __init__(self, event: str, state: str | None, origin: Origin) -> None:
        super().__init__("constant", origin=origin)
        self.pair = 0.0, 1.0
        self.event, self.state = event, state


class SetHouse(NamedTuple):
    """Holds for the formulas that a path collects later if `forward`, and earlier if `backward`."""

    name: str
    value: bool
    forward: bool = True
    backward: bool = False


class Collect(NamedTuple):
    """A formula, as the signal that is true when it holds; or an expression."""

    what: int | Expression
    origin: Origin


class If(NamedTuple):
    condition: Expression
    then: "Instruction"
    otherwise: "Instruction"


class Link(NamedTuple):
    """The path goes on in another tree, which starts with this branch."""

    start: "Branch"
    origin: Origin


@dataclass(frozen=True, eq=False)
class Block:
    instructions: "tuple[Instruction, ...]" = ()


Instruction = SetHouse | Collect | If | Link | Block


@dataclass(frozen=True, eq=False)
class End:
    """A sequence. It ends a path, unless its instructions link to another tree."""

    name: str
    block: Block
    origin: Origin


@dataclass(frozen=True, eq=False)
class Fork:
    """A functional event, and the branch that follows each of its states."""

    event: str
    paths: "tuple[tuple[str, Branch], ...]"


@dataclass(frozen=True, eq=False)
class Branch:
    block: Block
    target: "Fork | End | Branch"
    origin: Origin


class Initiator(NamedTuple):
    """An initiating event, with its frequency if the file gives one, and its tree's start."""

    name: str
    frequency: Expression | None
    start: Branch
    origin: Origin


class Phase(NamedTuple):
    """A configuration of house events, in which the plant spends a `fraction` of its time."""

    name: str
    fraction: float
    house: Settings
    share: float  # the fraction, scaled so that those of all phases sum to 1


class Path(NamedTuple):
    """A way from an initiating event, with the `states` that it gave to functional events.

    Each of its `formulas` comes with the house events that were set for it. Tests see only the
    states from `linked` on, which are those of the tree that the path is in.
    """

    states: States = ()
    formulas: tuple[tuple[int, Settings], ...] = ()
    factors: tuple[Expression, ...] = ()
    settings: Settings = frozenset()
    linked: int = 0


def error(origin: Origin, cause: str) -> ModelError:
    return ModelError(cause, origin[0], f"line {origin[1]}")


def paths(
    initiator: Initiator, holds: Callable[[Expression], bool], house: Settings = frozenset()
) -> list[tuple[End, Path]]:
    """Every path with the sequence that ends it, in the file's order. `holds` decides an `If`."""
    return list(_Walk(initiator, holds).paths(Path(settings=house)))


class _Walk:
    def __init__(self, initiator: Initiator, holds: Callable[[Expression], bool]) -> None:
        self._initiator, self._holds = initiator, holds
        self._steps = 0
        self._tests: dict[Expression, list[Test]] = {}
        self._settled: dict[tuple[Expression, tuple[bool, ...]], Expression] = {}

    def paths(self, start: Path) -> Iterator[tuple[End, Path]]:
        stack: list[tuple[Branch | End, Path]] = [(self._initiator.start, start)]
        ended = 0
        while stack:
            node, path = stack.pop()
            path, links = self._follow(node.block, path)
            if isinstance(node, End):
                stack += [(link.start, path._replace(linked=len(path.states))) for link in links]
                if not links:
                    self._check(ended := ended + 1, MAX_PATHS, "paths")
                    yield node, path
            elif links:
                raise error(links[0].origin, "only a sequence can link to an event tree")
            elif isinstance(fork := node.target, Fork):
                for state, branch in reversed(fork.paths):
                    stack.append((branch, Path((*path.states, (fork.event, state)), *path[1:])))
            else:
                stack.append((fork, path))

    def _follow(self, block: Block, path: Path) -> tuple[Path, list[Link]]:
        links: list[Link] = []
        stack: list[Instruction] = [block]
        while stack:
            self._steps += 1
            self._check(self._steps, MAX_STEPS, "steps along its paths")
            match instruction := stack.pop():
                case Block():
                    stack += reversed(instruction.instructions)
                case If(condition, then, otherwise):
                    stack.append(then if self._holds(self._settle(condition, path)) else otherwise)
                case Link():
                    links.insert(0, instruction)
                case _ if links:
                    cause = "what a sequence collects or sets must come before its link"
                    raise error(links[0].origin, cause)
                case SetHouse():
                    path = _with_house(path, instruction)
                case Collect(int(signal)):
                    path = path._replace(formulas=(*path.formulas, (signal, path.settings)))
                case Collect(Expression() as factor):
                    path = path._replace(factors=(*path.factors, self._settle(factor, path)))
        return path, links

    def _settle(self, expression: Expression, path: Path) -> Expression:
        """The expression, with the outcome on this path in the place of each test."""
        if expression not in self._tests:
            below = (e for layer in layers([expression]) for e in layer)
            self._tests[expression] = [e for e in below if isinstance(e, Test)]
        if not (tests := self._tests[expression]):
            return expression
        states = dict(path.states[path.linked :])
        outcomes = tuple(
            states.get(test.event) == test.state
            if test.state
            else test.event == self._initiator.name
            for test in tests
        )
        if (key := (expression, outcomes)) not in self._settled:
            values: dict[Expression, Expression] = {
                test: constant(float(holds)) for test, holds in zip(tests, outcomes, strict=True)
            }
            (self._settled[key],) = rewritten([expression], values.get)
        return self._settled[key]

    def _check(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            name, _, _, (file, line) = self._initiator
            cause = f"the event tree of {name!r} passes the limit of {limit:,} {what}"
            raise LimitError(cause, file, f"line {line}")


def _with_house(path: Path, change: SetHouse) -> Path:
    def changed(settings: Settings) -> Settings:
        return settings - {(change.name, not change.value)} | {(change.name, change.value)}

    if change.backward:
        path = path._replace(formulas=tuple((f, changed(old)) for f, old in path.formulas))
    return path._replace(settings=changed(path.settings)) if change.forward else path


class Question(NamedTuple):
    """A functional event, with each of its states and what follows from it."""

    event: str
    paths: "tuple[tuple[str, Chart], ...]"


Chart = Question | str  # the name of a sequence


def chart(ways: list[tuple[States, str]], depth: int = 0) -> Chart:
    """The forks that lead to sequences by these states, which are alike up to `depth`."""
    if len(ways) == 1 and len(ways[0][0]) == depth:
        return ways[0][1]
    groups = [list(group) for _, group in groupby(ways, lambda way: way[0][depth : depth + 1])]
    asked = {states[depth][0] if states[depth:] else None for states, _ in ways}
    if len(asked) == 1 and (event := asked.pop()):
        return Question(event, tuple((g[0][0][depth][1], chart(g, depth + 1)) for g in groups))
    # Only a sequence with several links goes on in more than one way.
    return Question("link", tuple((str(k), chart([way], depth)) for k, way in enumerate(ways, 1)))

"""Recursion on a stack of its own, as modules nest as deeply as gates do."""

from collections.abc import Callable, Generator
from typing import Any


def recurse(function: Callable[..., Generator[tuple, Any, Any]], *arguments: Any) -> Any:
    """The result of a generator that calls itself by yielding its arguments."""
    stack, result = [function(*arguments)], None
    while stack:
        try:
            stack.append(function(*stack[-1].send(result)))
            result = None
        except StopIteration as done:
            stack.pop()
            result = done.value
    return result

"""Taking the arrays out of a state, which leaves plain JSON, and putting them back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

State = dict[str, Any]
"""Nested dicts and lists whose leaves are JSON values, arrays of numbers, or columns of ids."""

Place = list[str | int]
"""The keys and list positions that lead to a leaf."""


def split_arrays(state: State) -> tuple[State, list[tuple[Place, NDArray[Any]]]]:
    """The state with None for each array, and the arrays with their places."""
    arrays: list[tuple[Place, NDArray[Any]]] = []

    def visit(node: Any, place: Place) -> Any:
        if isinstance(node, np.ndarray):
            arrays.append((place, node))
            return None
        if isinstance(node, dict):
            if not all(isinstance(key, str) for key in node):
                raise TypeError(f"cannot save {dotted(place)}: its keys must be strings")
            return {key: visit(value, [*place, key]) for key, value in node.items()}
        if isinstance(node, list | tuple):
            return [visit(value, [*place, index]) for index, value in enumerate(node)]
        value = node.item() if isinstance(node, np.generic) else node
        if not isinstance(value, str | int | float | None):
            raise TypeError(f"cannot save {dotted(place)}: {type(node).__name__} is not JSON or an array")
        return value

    return visit(state, []), arrays


def put(state: State, place: Place, array: NDArray[Any]) -> None:
    node: Any = state
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = array


def dotted(place: Place) -> str:
    return ".".join(map(str, place)) or "the state"

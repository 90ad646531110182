"""Refusing keys and commands that are out of range. Nothing is ever clamped."""

import math
from collections.abc import Collection


def check_range(key: str, value: float, low: float, high: float, unit: str = "") -> None:
    if not (math.isfinite(value) and low <= value <= high):
        expected = f"at least {low:g}" if high == math.inf else f"{low:g} to {high:g}"
        raise ValueError(f"{key} is {value}; expected {expected} {unit}".rstrip())


def check_positive(key: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise ValueError(f"{key} is {value}; expected a finite number above 0")


def check_choice(key: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise ValueError(f"{key} is {value!r}; expected one of {', '.join(map(str, choices))}")

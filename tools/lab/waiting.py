"""Waiting for a condition, and the error for a lab that does not do as told."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class LabError(Exception):
    pass


def poll(condition: Callable[[], T | None], timeout: float) -> T | None:
    """The first true value of `condition`, or None. The last look comes after the deadline."""
    deadline = time.monotonic() + timeout
    pause = 0.002
    while True:
        expired = time.monotonic() >= deadline
        if value := condition():
            return value
        if expired:
            return None
        time.sleep(pause)
        pause = min(pause * 2, 0.03)


def wait_for(condition: Callable[[], T | None], what: str, timeout: float = 20) -> T:
    value = poll(condition, timeout)
    if value is None:
        raise LabError(f"waited {timeout:g} s for {what}")
    return value

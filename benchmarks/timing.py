"""Timing on a shared machine, whose speed can halve for seconds at a time."""

import time
import timeit

LEAST_SECONDS = 4


def seconds(call, number=1, repeat=5):
    """A call's best time, over at least `repeat` runs of `number` calls and `LEAST_SECONDS`."""
    call()
    end = time.monotonic() + LEAST_SECONDS
    times = timeit.repeat(call, number=number, repeat=repeat)
    while time.monotonic() < end:
        times.append(timeit.timeit(call, number=number))
    return min(times) / number

import functools
import multiprocessing
import statistics
import time

import numpy as np

SHAPE = (512, 640)
FRAME_BYTES = 2 * SHAPE[0] * SHAPE[1]
spawning = multiprocessing.get_context("spawn")
wall = time.perf_counter


@functools.cache
def frames():
    """More than fit in a core's own cache, as a camera's would."""
    return list(np.random.default_rng(0).integers(6000, 6100, (16, *SHAPE), np.uint16))


def medians(rounds, **contenders):
    """Each contender's median, from rounds in which they take turns."""
    found = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            found[name].append(measure())
    return {name: statistics.median(values) for name, values in found.items()}


def paced(count, rate):
    """The numbers below `count`, at `rate` a second; or at once, if that is None."""
    start = wall()
    for number in range(count):
        if rate:
            time.sleep(max(0.0, start + number / rate - wall()))
        yield number

"""Time zero of a shot whose pulse was recorded on another instrument's clock."""

import numpy as np

from .diagnostics import noise_from_data
from .flash_record import Record
from .results import EstimationError


def time_zero(record: Record, clock_std: float) -> tuple[float, float]:
    """By how much the pulse comes later on the record's clock, and the deviation of that.

    The clocks are believed to agree within `clock_std`. An electrical spike, where one stands
    out, begins with the pulse and narrows this to a fraction of a sample.
    """
    if not 0 <= clock_std < np.inf:
        raise EstimationError(f"clock_std is {clock_std:g} s; expected zero or more")
    pulse, interval = record.pulse, record.interval
    since, reach = record.time - pulse.start, 5 * clock_std + interval
    quiet = record.signal[since < -reach][-200:]
    near = np.abs(since) <= reach
    if clock_std == 0 or len(quiet) < 20 or not near.any():
        return 0.0, clock_std
    height = np.abs(record.signal[near] - np.median(quiet[-50:]))
    threshold = max(5 * max(noise_from_data(quiet), float(quiet.std())), 0.01 * height.max())
    first = int(np.argmax(height > threshold))
    if first == 0 or height.max() < 2 * threshold:
        return 0.0, clock_std
    before, after = since[near][first - 1 : first + 1]
    # A spike that swells with the light takes a while to clear the noise.
    swelling = (since[near][height.argmax()] - after) * threshold / height.max()
    onset = (before + after - swelling) / 2
    variance = (0.35 * (after - before)) ** 2 + swelling**2
    trust = clock_std**2 / (clock_std**2 + variance)
    return float(trust * onset), float(np.sqrt(trust * variance))

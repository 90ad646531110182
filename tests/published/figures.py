"""Numbers as the page writes them."""


def signed(value, digits=0):
    return f"{round(value, digits) + 0:+.{digits}f}".replace("-", "−")


def error(value, truth, digits=1):
    return f"{signed(100 * (value / truth - 1), digits)} %"


def span(ratios):
    """From the least to the greatest, as changes."""
    return f"{signed(100 * (min(ratios) - 1))} to {signed(100 * (max(ratios) - 1))} %"

"""Small helpers for messages in plain words."""

LEAST_PERCENT_SHOWN = 0.01


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """`1 cycle`, `1,200 cycles`."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def figure(value: float) -> str:
    """Five digits, and no exponent in any usual amount of money."""
    return f"{value:,.0f}" if 1e4 <= value < 1e15 else f"{value:,.5g}"


def percent(probability: float) -> str:
    """No model's tails are good enough to promise more than this."""
    shown = 100 * probability
    if shown > 99.9:
        return "over 99.9%"
    return f"{shown:.3g}%" if shown >= LEAST_PERCENT_SHOWN else f"under {LEAST_PERCENT_SHOWN}%"

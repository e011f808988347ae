"""Small helpers for messages in plain words."""


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """`1 cycle`, `1,200 cycles`."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"

"""Numbers as people read them."""

from typing import Any


def brief(cost: Any) -> str:
    """A cost or a tuple of costs, without the endless decimals that twenty minutes have in hours."""
    if isinstance(cost, tuple):
        return f"({', '.join(map(brief, cost))})"
    whole, _, decimals = str(cost).partition(".")
    is_endless = len(decimals) > 9 or len(whole + decimals) > 15
    return str(round(cost, 4) if is_endless and abs(cost) > 0.01 else cost).removesuffix(".0")


def counted(count: int, what: str) -> str:
    return f"{count:,} {what}{'s' * (count != 1)}"

"""Checks a shop's numbers, and keeps track of the extreme ones, which an overflow is blamed on."""

from decimal import Decimal
from typing import Any

import numpy as np

from beeplug.core.errors import InputError
from beeplug.problems import quantities


class Magnitudes:
    """Numbers of one kind, times or weights. `scale` is the least power of ten that makes them all whole."""

    def __init__(self) -> None:
        self.scale = 1
        self.largest: float = 0
        self._largest_is = self._finest_is = ""
        self._floats: dict[float, float] = {}

    def take(self, value: Any, what: str, signed: bool = False) -> float:
        """The value as an int or a float, from which `quantities.decimal` recovers it exactly."""
        if type(value) is int and (signed or value >= 0):
            number: float = value
        elif type(value) is float and value >= 0 and value in self._floats:
            number = self._floats[value]
        else:
            number = self._converted(value, what, signed)
        if abs(number) > self.largest:
            if abs(number) >= 2**53:
                raise InputError(f"{what} is {Decimal(number):.3g}, which would overflow. Use larger units.")
            self.largest, self._largest_is = abs(number), f"{what} is {number}"
        return number

    def _converted(self, value: Any, what: str, signed: bool) -> float:
        if isinstance(value, np.timedelta64):
            raise InputError(f"{what} must be a number, not {value!r}.")
        [exact] = quantities.amounts([value], lambda _: what, signed)
        if exact == int(exact):
            return int(exact)
        number, scale = float(exact), quantities.common_scale([exact])
        if scale > quantities.MAX_SCALE or quantities.decimal(number) != exact:
            raise InputError(f"{what} is {value}, whose many digits would overflow: round it.")
        if scale > self.scale:
            self.scale, self._finest_is = scale, f"{what} is {number}"
        if type(value) is float:
            self._floats[value] = number
        return number

    def whole(self, number: float) -> int:
        """Exact below 10**15, which is all that a shop with decimals may reach."""
        return round(number * self.scale)

    def extremes(self) -> list[str]:
        """The largest number and the one with most decimals, each with its place in the shop."""
        return [text for text in dict.fromkeys((self._largest_is, self._finest_is)) if text]

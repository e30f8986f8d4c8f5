"""The parts that a new algorithm is made of, and the spaces that `space=` takes."""

from beeplug.core.colony import Colony
from beeplug.core.ledger import Budget
from beeplug.core.params import Params, param
from beeplug.core.spaces import Bits, Cross, Integers, Move, Permutations, Reals

__all__ = ["Bits", "Budget", "Colony", "Cross", "Integers", "Move", "Params", "Permutations", "Reals", "param"]

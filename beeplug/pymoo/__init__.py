"""The algorithms as pymoo Algorithm classes. Each takes GA's keywords, and its own parameters."""

from beeplug.algorithms import ALGORITHMS
from beeplug.pymoo.algorithm import BeeAlgorithm

__all__ = [
    "ABC",
    "ABCMNAI",
    "BA",
    "BASA",
    "CABC",
    "GBA",
    "MBO",
    "SILSCABC",
    "BeeAlgorithm",
    "Hive",
    "ParetoHive",
]


class Hive(BeeAlgorithm):
    colony = ALGORITHMS["hive"]


class ParetoHive(BeeAlgorithm):
    colony = ALGORITHMS["pareto-hive"]


class ABC(BeeAlgorithm):
    colony = ALGORITHMS["abc"]


class ABCMNAI(BeeAlgorithm):
    colony = ALGORITHMS["abc-mnai"]


class CABC(BeeAlgorithm):
    colony = ALGORITHMS["cabc"]


class SILSCABC(BeeAlgorithm):
    colony = ALGORITHMS["sils-cabc"]


class BA(BeeAlgorithm):
    colony = ALGORITHMS["ba"]


class BASA(BeeAlgorithm):
    colony = ALGORITHMS["basa"]


class GBA(BeeAlgorithm):
    colony = ALGORITHMS["gba"]


class MBO(BeeAlgorithm):
    colony = ALGORITHMS["mbo"]

"""The algorithms as DEAP loops, each a stand-in for eaSimple, and toolboxes for beeplug's problems."""

from beeplug.deap.loop import make_loop
from beeplug.deap.toolbox import make_toolbox

__all__ = [
    "eaABC",
    "eaABCMNAI",
    "eaBA",
    "eaBASA",
    "eaCABC",
    "eaGBA",
    "eaHive",
    "eaMBO",
    "eaParetoHive",
    "eaSILSCABC",
    "make_loop",
    "make_toolbox",
]

eaHive = make_loop("hive")
eaParetoHive = make_loop("pareto-hive")
eaABC = make_loop("abc")
eaABCMNAI = make_loop("abc-mnai")
eaCABC = make_loop("cabc")
eaSILSCABC = make_loop("sils-cabc")
eaBA = make_loop("ba")
eaBASA = make_loop("basa")
eaGBA = make_loop("gba")
eaMBO = make_loop("mbo")

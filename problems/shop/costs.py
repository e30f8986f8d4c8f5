"""A shop's compiled costs. Only a shop in which earliness costs pays for compiling and running the timing."""

from beeplug.core.arrays import Ints
from beeplug.core.compiler import kernel
from beeplug.core.cost_calls import cost_at
from beeplug.problems.shop import layout as at
from beeplug.problems.shop.decoder import decode, measure
from beeplug.problems.shop.layout import cells
from beeplug.problems.shop.timing import wait_where_it_pays


@kernel
def earliest_cost(table: Ints, order: Ints) -> float:
    shop = cells(table)
    decode(shop, order)
    return float(measure(shop))


@kernel
def waiting_cost(table: Ints, order: Ints) -> float:
    shop = cells(table)
    decode(shop, order)
    return float(wait_where_it_pays(shop, order))


@kernel
def measure_all(address: int, table: Ints, orders: Ints, measures: Ints) -> None:
    """By the cost function at this address."""
    for row in range(len(orders)):
        cost_at(address, table, orders[row])
        for index in range(at.MEASURES):
            measures[row, index] = table[0, index]

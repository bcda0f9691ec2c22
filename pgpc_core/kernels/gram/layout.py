"""Which antennas share a price, and what each lane holds.

Each lane has a matrix of its own: a subcarrier, or a problem of a batch. One vector's worth make a
block. Where there are too few, each block is one matrix instead, and its antennas are split among
the lanes. Either way, a lane's antennas stand in slots, and all in one slot are of one class.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numba.cpython.unsafe import tuple as tuples

from ...arrays import Complexes, Floats, Indices
from ..compile import inner_kernel, jitable, kernel
from ..lanes import LANES, Positions, gather, lane_of, set_lane
from ..shapes import Matrices, Members, Parents, PerNode

Classes = Annotated[Indices, "tx"]
"""Each antenna's class, or -1 if a budget of zero switches it off."""
DualsOver = Annotated[Indices, "class 3"]
"""The duals that add up to a class's price: its antenna's, its group's and the total's; or -1."""
Table = Annotated[Indices, "lane position"]
ByProblem = Annotated[Floats, "problem index+1"]
"""A `Table` has its indices. The spare last entry is where -1 points."""
_NOWHERE = (-1,) * LANES
_with_item: Any = tuples.tuple_setitem


class Layout(NamedTuple):
    antennas: Table
    """By place, with -1 as padding."""
    classes: Table
    """By slot."""
    starts: Indices
    """Each slot's first place, and then the end."""
    problems: Indices
    """Each lane's."""
    is_split: bool


@kernel
def price_classes(
    parent: Parents, members: Members, budgets: PerNode, needed: PerNode
) -> tuple[Annotated[Indices, "dual"], Classes, DualsOver]:
    """The nodes that get a dual, each antenna's class, and the duals over each class.

    The classes of one group are neighbours.
    """
    first, count, classes = budgets.size - parent.size, 0, 0
    nodes, dual_of = np.empty(budgets.size, np.int64), np.empty(budgets.size, np.int64)
    class_under, class_of = np.empty(budgets.size, np.int64), np.empty(parent.size, np.int64)
    for node in range(budgets.size):
        nodes[count], dual_of[node], class_under[node] = node, count if needed[node] else -1, -1
        count += needed[node] > 0
    duals_over = np.empty((count, 3), np.int64)
    for i in members:
        own, group = first + i, parent[i]
        innermost = own if needed[own] > 0 else group if needed[group] > 0 else 0
        is_on = min(budgets[own], budgets[group], budgets[0]) > 0
        if is_on and class_under[innermost] < 0:
            class_under[innermost] = classes
            duals_over[classes, 0], duals_over[classes, 2] = dual_of[own], dual_of[0]
            duals_over[classes, 1] = dual_of[group] if group else -1
            classes += 1
        class_of[i] = class_under[innermost] if is_on else -1
    return nodes[:count], class_of, duals_over[:classes]


@kernel
def lay_out(class_of: Classes, classes: int, width: int) -> tuple[Table, Table, Indices]:
    """The first three fields of a `Layout`, with each slot spread over `width` lanes: 1, or all.

    A class is cut into parts where that fills lanes that would be empty.
    """
    sizes, firsts = np.zeros(classes + 1, np.int64), np.zeros(classes + 2, np.int64)
    for each in class_of:
        sizes[each] += 1
    slots = -(-(classes + (sizes[-1] > 0)) // width)
    longest = -(-class_of.size // (slots * width))
    while True:
        for j in range(classes + 1):
            firsts[j + 1] = firsts[j] - (-sizes[j] // longest)
        if firsts[-1] <= slots * width:
            break
        longest += 1 + longest // 8 * (width == 1)

    starts, part_classes = np.zeros(slots + 1, np.int64), np.full((LANES, slots), -1)
    for j in range(classes + 1):
        for part in range(firsts[j], firsts[j + 1]):
            starts[part // width + 1] = max(starts[part // width + 1], min(sizes[j], longest))
            for lane in range(part % width, LANES, width):
                part_classes[lane, part // width] = j
        sizes[j] = 0
    for slot in range(slots):
        starts[slot + 1] += starts[slot]
    antennas = np.full((LANES, starts[-1]), -1)
    for i in range(class_of.size):
        j = class_of[i] if class_of[i] >= 0 else classes
        part, place = firsts[j] + sizes[j] // longest, sizes[j] % longest
        sizes[j] += 1
        for lane in range(part % width, LANES, width):
            antennas[lane, starts[part // width] + place] = i
    return antennas, part_classes, starts


@inner_kernel
def matrix_in(is_split: bool, block: int, lane: int) -> int:
    """In the last block, this may be past the end."""
    return block if is_split else block * LANES + lane


@inner_kernel
def positions(layout: Layout, block: int, place: int, shape: tuple[int, int, int]) -> Positions:
    """Of each lane's antenna, among so many matrices of so many entries, with so many from one
    antenna to the next. Lanes past the end repeat the last matrix, and padding is -1."""
    (total, entries, stride), found = shape, _NOWHERE
    for lane in range(LANES):
        k, i = min(matrix_in(layout.is_split, block, lane), total - 1), layout.antennas[lane, place]
        found = _with_item(found, lane, k * entries + i * stride if i >= 0 else -1)
    return found


@inner_kernel
def load(matrices: Matrices, layout: Layout, block: int, scale: float, h: Complexes) -> None:
    """Set h[row, place]."""
    total, rows, tx = matrices.shape
    for place in range(h.shape[1]):
        firsts = positions(layout, block, place, (total, rows * tx, 1))
        for a in range(rows):
            h[a, place] = scale * gather(matrices, firsts, a * tx)


@inner_kernel
def spread(values: ByProblem, table: Table, problems: Indices, lanes: Floats) -> None:
    for lane in range(LANES):
        for position in range(len(lanes)):
            set_lane(lanes, position, lane, values[problems[lane], table[lane, position]])


@jitable
def collected(lanes: Floats, table: Table, problems: Indices, size: int) -> ByProblem:
    """The reverse of `spread`, which sums."""
    sums = np.zeros((problems[-1] + 1, size + 1))
    for lane in range(LANES):
        for position in range(len(lanes)):
            sums[problems[lane], table[lane, position]] += lane_of(lanes[position], lane)
    return sums

"""Color the link farms of a region directly, before local search is spent on them.

A region is a subgraph in memory with a partial coloring. A link farm is a set of vertices that are
nearly all adjacent, and is solved through its complement, the few edges that it lacks.
"""

import numpy as np

from fastcolor_ooc.kernel.farms.batches import stream_of
from fastcolor_ooc.kernel.farms.classes import fit_classes
from fastcolor_ooc.kernel.farms.complement import load_complements
from fastcolor_ooc.kernel.farms.find import LARGE_FARM, find_farms
from fastcolor_ooc.kernel.farms.solve import Farm, solve_complement
from fastcolor_ooc.kernel.region import Region


def recolor_farms(region: Region, room: int) -> None:
    """Recolor each farm of `region` that has an uncolored vertex, in place.

    A farm's new colors are kept only if all its vertices get one. No other vertex changes, inside
    the region or outside. The complements may take `room` bytes.
    """
    graph, k = region.graph, region.k
    if k < LARGE_FARM:
        return
    degrees = graph.degrees()
    vertices = np.flatnonzero(degrees >= k // 2)  # no member of a farm larger than k has fewer
    rows = stream_of(graph, vertices)
    found = find_farms(rows, degrees[vertices], k)
    unsolved = [farm for farm in found if not region.is_solved(vertices[farm])]
    colors = np.where(region.colors < k, region.colors.astype(np.int32), -1)
    for members, complement in load_complements(rows, unsolved, room):
        coloring, _ = solve_complement(complement, enough=len(members), solver_room=0)
        if coloring.total > k:
            continue
        farm = Farm(vertices[members], coloring.colors)
        before, colors[farm.vertices] = colors[farm.vertices], -1
        chosen = fit_classes(graph, farm, colors, k, region.outside)
        colors[farm.vertices] = chosen if chosen.max() < k else before
    region.colors[:] = np.where(colors < 0, k, colors)

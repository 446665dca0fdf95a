"""The heaviest matching of a sparse bipartite graph, by shortest augmenting paths.

SciPy's solvers cannot be called from a kernel, and want every row matched. Here a row may stay
unmatched, and a search touches only the columns that are really contested.
"""

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel


@kernel
def heaviest_matching(starts: Ints, ends: Ints, columns: Ints, values: Floats, width: int) -> Ints:
    """Row r has the edges `starts[r]:ends[r]`. Returns each row's chosen edge, or -1."""
    chosen = np.full(len(starts), -1, np.int64)
    owner, price = np.full(width, -1, np.int64), np.zeros(width)
    length = np.full(width, np.inf)
    via_row, via_edge = np.empty(width, np.int64), np.empty(width, np.int64)
    # The columns a search has reached. The first `settled` of them have their final length.
    reached, is_settled = np.empty(width, np.int64), np.zeros(width, np.bool_)
    for new_row in range(len(starts)):
        count, settled = 0, 0
        row, base = new_row, 0.0
        # The cheapest way so far to end the path: by leaving `dropped` unmatched.
        shortest, dropped, free = 0.0, new_row, -1
        while True:
            for edge in range(starts[row], ends[row]):
                column = columns[edge]
                through = base + price[column] - values[edge]
                if through < length[column] and not is_settled[column]:
                    if length[column] == np.inf:
                        reached[count] = column
                        count += 1
                    length[column], via_row[column], via_edge[column] = through, row, edge
            nearest = settled
            for i in range(settled + 1, count):
                if length[reached[i]] < length[reached[nearest]]:
                    nearest = i
            if settled == count or length[reached[nearest]] >= shortest:
                break
            column = reached[nearest]
            if owner[column] < 0:
                shortest, free = length[column], column
                break
            reached[nearest], reached[settled] = reached[settled], column
            is_settled[column] = True
            settled += 1
            row = owner[column]
            base = length[column] + values[chosen[row]] - price[column]
            if base < shortest:
                shortest, dropped = base, row
        if free < 0 and dropped != new_row:
            free, chosen[dropped] = columns[chosen[dropped]], -1
        while free >= 0:
            row = via_row[free]
            released = columns[chosen[row]] if chosen[row] >= 0 else -1
            owner[free], chosen[row] = row, via_edge[free]
            free = released
        for i in range(count):
            column = reached[i]
            if is_settled[column]:
                price[column] += shortest - length[column]
            length[column], is_settled[column] = np.inf, False
    return chosen

"""Walks over a directed graph that is given as each node's list of parents."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from sampler.algebra.lists import Lists, distinct, equal_rows, offsets, partition, run_starts, spans
from sampler.arrays import Bools, Ints
from sampler.errors import LimitError

MOST_DEPENDENCIES = 200_000_000
_SAMPLED = 9
_NARROW = 6
_DEEP = 24  # Levels. More are a recursion.
_MOST_WORDS = 4  # Of bits for each node's labels. With more labels, most nodes have few of them.
_MOST_WORDS_IF_DEEP = 16  # Down a recursion, most nodes have most labels.
_WIDE = 24  # Below this many nodes, plain Python beats the overhead of NumPy calls.


def _matrix(links: Lists) -> csr_array:
    return csr_array((np.ones(len(links.items)), links.items, links.starts), shape=(len(links), len(links)))


def reach(links: Lists, sources: Ints, stops: Ints | None = None) -> Bools:
    """The sources and all that their links lead to. The links of `stops` are not followed."""
    lengths, items = links.lengths, links.items
    if stops is not None:
        open_ = np.ones(len(links), dtype=bool)
        open_[stops] = False
        lengths, items = lengths * open_, items[np.repeat(open_, lengths)]
    with_root = Lists(offsets(np.append(lengths, len(sources))), np.concatenate([items, sources]))
    reached = np.zeros(len(with_root), dtype=bool)
    reached[csgraph.breadth_first_order(_matrix(with_root), len(links), return_predecessors=False)] = True
    return reached[:-1]


def components(links: Lists, *, strong: bool = False) -> Ints:
    """A label for each node: equal if they are connected or, when `strong`, on one cycle."""
    labels = csgraph.connected_components(_matrix(links), connection="strong" if strong else "weak")[1]
    return labels.astype(np.int64)


def levels(parents: Lists) -> Ints:
    """The length of the longest path to each node; -1 on or below a cycle."""
    children = parents.inverted(len(parents))
    waiting = np.bincount(children.items, minlength=len(parents))
    level = np.full(len(parents), -1)
    starts, items, left, found = children.starts.data, children.items.data, waiting.data, level.data
    fans = children.lengths.data
    ready: Ints | list[int] = np.flatnonzero(waiting == 0)
    depth = 0
    while len(ready):
        if len(ready) < _WIDE and sum(map(fans.__getitem__, ready)) < 8 * _WIDE:
            nodes, ready = ready, []
            for node in nodes:
                found[node] = depth
                for child in items[starts[node] : starts[node + 1]]:
                    left[child] -= 1
                    if not left[child]:
                        ready.append(child)
        else:
            level[ready] = depth
            touched = children.pairs(np.asarray(ready))[1]
            np.subtract.at(waiting, touched, 1)
            ready = distinct(touched[waiting[touched] == 0])
        depth += 1
    return level


def find_cycle(parents: Lists, level: Ints) -> list[int]:
    """The nodes of one cycle, each followed by a parent, given `levels` that found one."""
    seen: dict[int, int] = {}
    node = int(np.argmin(level))
    while node not in seen:
        seen[node] = len(seen)
        node = next(int(parent) for parent in parents[node] if level[parent] < 0)
    return list(seen)[seen[node] :]


def inherit(parents: Lists, level: Ints, labels: Lists, wanted: Ints | None = None) -> Lists:
    """For each wanted node, its own labels and those of all its ancestors."""
    if (bits := _inherit_as_bits(parents, level, labels)) is not None:
        bits = bits if wanted is None else bits[wanted]
        lengths = np.bitwise_count(bits).sum(axis=1, dtype=np.int64)
        _check_size(int(lengths.sum()))
        first, which = equal_rows(bits.view(np.int64))
        found = np.flatnonzero(np.unpackbits(bits[first].view(np.uint8), bitorder="little").view(bool))
        return Lists(offsets(lengths[first]), found % (64 * bits.shape[1])).take(which)
    pool = _LabelPool(parents, labels)
    for nodes in partition(level)[1:]:
        if len(nodes) > _NARROW or not all(map(pool.inherit_few, nodes.tolist())):
            pool.inherit_all(nodes)
    starts, lengths = (a if wanted is None else a[wanted] for a in (pool.starts, pool.lengths))
    _check_size(int(lengths.sum()))
    return Lists(offsets(lengths), pool.items[spans(starts, lengths)[1]])


def count_inherited(parents: Lists, level: Ints, labels: Lists) -> tuple[Ints, Ints]:
    """The lengths of what `inherit` lists, and a number that is equal only for equal lists, almost surely."""
    if (bits := _inherit_as_bits(parents, level, labels)) is not None:
        return np.bitwise_count(bits).sum(axis=1, dtype=np.int64), equal_rows(bits.view(np.int64))[1]
    found = inherit(parents, level, labels)
    return found.lengths, found.hashes()


def _inherit_as_bits(parents: Lists, level: Ints, labels: Lists) -> NDArray[np.uint64] | None:
    """A row of words for each node, with a bit for each label. None if lists would be less to merge."""
    words = int(labels.items.max(initial=0)) // 64 + 1
    if words > (_MOST_WORDS_IF_DEEP if level.max(initial=0) > _DEEP else _MOST_WORDS):
        return None
    bits = np.zeros((len(parents), words), dtype="<u8")
    word, bit = np.divmod(labels.items, 64)
    np.bitwise_or.at(bits, (labels.owners, word), np.uint64(1) << bit.astype(np.uint64))
    order = np.flatnonzero(parents.lengths > 0)
    order = order[np.argsort(level[order], kind="stable")]
    sources = parents.take(order)
    for first, end in pairwise(np.append(run_starts(level[order]), len(order)).tolist()):
        starts = sources.starts[first : end + 1]
        inherited = bits[sources.items[starts[0] : starts[-1]]]
        bits[order[first:end]] |= np.bitwise_or.reduceat(inherited, starts[:-1] - starts[0])
    return bits


class _LabelPool:
    """Each node's labels are a stretch of `items`. A node with one source of labels shares its stretch."""

    def __init__(self, parents: Lists, labels: Lists) -> None:
        self.parents, self.items, self.used = parents, labels.items.copy(), len(labels.items)
        self.starts, self.lengths = labels.starts[:-1].copy(), labels.lengths.copy()

    def _append(self, items: Ints | list[int]) -> int:
        start, self.used = self.used, self.used + len(items)
        if self.used > len(self.items):
            self.items = np.concatenate([self.items[:start], np.empty(self.used, dtype=np.int64)])
        self.items[start : self.used] = items
        return start

    def inherit_all(self, nodes: Ints) -> None:
        starts, lengths = self.starts, self.lengths
        which, parent = self.parents.pairs(nodes)
        labelled = lengths[parent] > 0
        which, parent = which[labelled], parent[labelled]
        merges = np.bincount(which, minlength=len(nodes)) + (lengths[nodes] > 0) > 1
        shares = ~merges[which]
        heirs = nodes[which[shares]]
        starts[heirs], lengths[heirs] = starts[parent[shares]], lengths[parent[shares]]
        if merges.any():
            which = np.concatenate([which[~shares], np.flatnonzero(merges)])
            sources = np.concatenate([parent[~shares], nodes[merges]])
            _check_size(self.used + int(lengths[sources].sum()))
            source, positions = spans(starts[sources], lengths[sources])
            merged = Lists.from_pairs(which[source], self.items[positions], len(nodes))
            starts[nodes[merges]] = self._append(merged.items) + merged.starts[:-1][merges]
            lengths[nodes[merges]] = merged.lengths[merges]

    def inherit_few(self, node: int) -> bool:
        """In plain Python, for the many narrow levels of a recursion. False if there is too much for that."""
        parents, starts, lengths = self.parents[node], self.starts.data, self.lengths.data
        if len(parents) > _WIDE:
            return False
        found: set[int] = set()
        for source in (node, *parents.tolist()):
            if lengths[source] > _WIDE:
                return False
            found.update(self.items.data[starts[source] : starts[source] + lengths[source]])
        starts[node], lengths[node] = self._append(sorted(found)), len(found)
        return True


def check_dependencies(parents: Lists, sources: Ints) -> None:
    """Refuse at once what `inherit` would refuse only after filling memory, judging by a few sources."""
    if len(sources) * len(parents) <= MOST_DEPENDENCIES:
        return
    children = _matrix(parents).T.tocsr()
    chosen = sources[np.linspace(0, len(sources) - 1, _SAMPLED).astype(np.int64)]
    reached = [len(csgraph.breadth_first_order(children, node, return_predecessors=False)) for node in chosen]
    _check_size(int(np.median(reached)) * len(sources) // 2)  # Half of the sources reach the median or more.


def _check_size(dependencies: int) -> None:
    if dependencies > MOST_DEPENDENCIES:
        raise LimitError(
            f"The model has over {MOST_DEPENDENCIES:,} dependencies of a node on a parameter, which is the "
            "limit. Long running sums of parameters cause this: give the sum itself the distribution, as in "
            "x[t] ~ dnorm(x[t - 1], tau)."
        )

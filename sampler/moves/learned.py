"""Directions learned from warm-up draws.

Everything is measured in units of each parameter's conditional sd, which its tuned step gives. In those
units an eigenvalue of the covariance is about the number of sweeps that its direction takes to relax, and
a move along the eigenvector relaxes it at once.

A wide parameter is one that much of the density depends on. Wide parameters get a full basis of directions,
in which the local ones follow by regression. Among local ones, only the slow directions are added.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from sampler.algebra.dag import components
from sampler.algebra.lists import Lists, partition
from sampler.arrays import Bools, Floats, Ints
from sampler.graph.parameters import Parameters
from sampler.moves.moves import Moves, Origin, shift_matrix
from sampler.notices import some

_MOST_WIDE = 250
_FEWEST_LOCAL = 6  # A variable with fewer elements is wide.
_WIDE_SHARE = 0.3  # Of the work of the whole density.
_SLOW = 4.0
_SMALL_CLUSTER = 64
_MOST_SLOW, _MOST_SAMPLES = 12, 400  # For a large cluster.


@dataclass(frozen=True, eq=False)
class Structure:
    wide: Ints
    local: Ints
    clusters: list[
        Ints
    ]  # Local parameters that share terms, as places in `local`: (cluster, member), by size.


def find_structure(parameters: Parameters, share: Floats, touched: Lists, tasks: int) -> Structure:
    """From each own move's share of the density's work, and the tasks that it touches."""
    group_size = np.bincount(parameters.group)[parameters.group]
    wide = np.flatnonzero(parameters.continuous & ((group_size < _FEWEST_LOCAL) | (share > _WIDE_SHARE)))
    wide = np.sort(wide[np.argsort(-share[wide], kind="stable")[:_MOST_WIDE]])
    local = np.setdiff1d(np.flatnonzero(parameters.continuous), wide)
    member, task = touched.pairs(local)
    label = components(Lists.from_pairs(member, len(local) + task, len(local) + tasks))[: len(local)]
    size, order = np.bincount(label, minlength=1)[label], np.argsort(label, kind="stable")
    by_size = (order[part] for part in partition(size[order]))
    return Structure(wide, local, [part.reshape(-1, size[part[0]]) for part in by_size if size[part[0]] > 1])


@dataclass(frozen=True, eq=False)
class Learned:
    moves: Moves  # Each is scaled to one posterior sd.
    in_basis: Bools  # For each move: whether it replaces its parameters' own steps, or only adds to them.


def learn(parameters: Parameters, structure: Structure, draws: Floats, units: Floats, ess: float) -> Learned:
    """`draws` is (parameter, sample), worth about `ess` independent ones. `units` are conditional sds."""
    scaled = (draws - draws.mean(axis=1, keepdims=True)) / (units[:, None] * np.sqrt(draws.shape[1]))
    scaled[~np.isfinite(np.einsum("ij,ij->i", scaled, scaled))] = 0
    wide, local = structure.wide, structure.local
    basis, scores = _basis(scaled[wide], ess)
    following = _regress(scaled[local], scores, parameters.group[local], ess)
    directions = [(np.append(wide, local), np.hstack([basis, following.T]))]
    residuals = scaled[local] - following @ scores
    for clusters in structure.clusters:
        cluster, vectors = _slow_directions(residuals[clusters], ess)
        directions.append((local[clusters[cluster]], vectors))
    entries, leads, count = [], [], 0
    for members, vectors in directions:
        members = np.broadcast_to(members, vectors.shape)
        move, at = np.nonzero(vectors)
        entries.append((count + move, members[move, at], vectors[move, at] * units[members[move, at]]))
        candidates = np.abs(vectors if count or not len(basis) else basis)
        leads.append(
            members[np.arange(len(vectors)), candidates.argmax(axis=1)] if len(vectors) else wide[:0]
        )
        count += len(vectors)
    move, parameter, weight = (np.concatenate(column) for column in zip(*entries, strict=True))
    shifts = shift_matrix(move, parameter, weight, count, len(parameters))
    return described(parameters, shifts, np.concatenate(leads), np.arange(count) < len(basis))


def described(parameters: Parameters, shifts: csr_array, leads: Ints, in_basis: Bools) -> Learned:
    reasons = []
    for move, lead in enumerate(leads.tolist()):
        moved = shifts.indices[shifts.indptr[move] : shifts.indptr[move + 1]]
        if len(moved) == 1:
            reasons.append(
                f"{parameters.names[lead]} is nearly independent of the rest, and this proposal moves it further."
            )
        else:
            kind = "principal" if in_basis[move] else "slow"
            variables = some(parameters.variable_names(moved), most=6)
            reasons.append(
                f"A {kind} direction of the warm-up draws of {variables}, led by {parameters.names[lead]}."
            )
    names = [f"direction[{number + 1}]" for number in range(len(leads))]
    return Learned(
        replace(Moves.of(names, "direction", "", Origin.LEARNED, leads, shifts), reasons=reasons), in_basis
    )


def _basis(scaled: Floats, ess: float) -> tuple[Floats, Floats]:
    """Principal directions within each set of correlated parameters, and the draws' scores on them."""
    covariance = scaled @ scaled.T + 1e-3 * np.eye(
        len(scaled)
    )  # No variance is much below the conditional one.
    if not len(scaled):
        return covariance, scaled
    sds = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(sds, sds)
    tied = np.abs(correlation) > max(0.15, 3.5 / np.sqrt(ess))
    if ess > 5 * len(scaled):
        precision = np.linalg.pinv(correlation, hermitian=True)
        sizes = np.sqrt(np.abs(np.diag(precision)))
        tied |= np.abs(precision) > max(0.2, 4 / np.sqrt(ess)) * np.outer(sizes, sizes)
    basis, scores = np.zeros_like(covariance), np.empty_like(scaled)
    for members in partition(components(Lists.from_pairs(*np.nonzero(tied), len(scaled)))):
        variances, vectors = np.linalg.eigh(covariance[np.ix_(members, members)])
        sizes = np.sqrt(np.maximum(variances, 1e-3))[:, None]
        basis[np.ix_(members, members)], scores[members] = (
            vectors.T * sizes,
            vectors.T @ scaled[members] / sizes,
        )
    return basis, scores


def _regress(scaled: Floats, scores: Floats, group: Ints, ess: float) -> Floats:
    """Slopes of local parameters on scores, shrunk variable by variable, and 0 where they are mostly noise."""
    slopes = scaled @ scores.T
    variances = np.einsum("ij,ij->i", scaled, scaled)
    for members in partition(group):
        signal = np.sum(slopes[members] ** 2, axis=0)
        noise = np.maximum(variances[members].sum() - signal, 0) / ess
        kept = signal > np.maximum(3 * noise, 0.1)
        slopes[members] *= np.divide(signal - noise, signal, out=np.zeros_like(signal), where=kept)
    return slopes


def _slow_directions(residuals: Floats, ess: float) -> tuple[Ints, Floats]:
    """For clusters shaped (cluster, member, sample): (which cluster, direction)."""
    size = residuals.shape[1]
    if size <= _SMALL_CLUSTER:
        variances, vectors = np.linalg.eigh(residuals @ residuals.swapaxes(1, 2))
        vectors, most = vectors * np.sqrt(np.abs(variances))[:, None], (size + 1) // 2
    else:
        stride = -(-residuals.shape[2] // _MOST_SAMPLES)
        residuals = residuals[:, :, ::stride] * np.sqrt(stride)
        variances, scores = np.linalg.eigh(residuals.swapaxes(1, 2) @ residuals)
        vectors, most, ess = residuals @ scores[:, :, -_MOST_SLOW:], _MOST_SLOW, min(ess, residuals.shape[2])
    # Noise alone gives a largest eigenvalue of (1 + √(size / ess))².
    cluster, number = np.nonzero(variances[:, -most:] > _SLOW * (1 + np.sqrt(size / ess)) ** 2)
    return cluster, vectors[:, :, -most:][cluster, :, number]

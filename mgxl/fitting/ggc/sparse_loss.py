"""The loss of random projections of many lines, at a cost in proportion to their number.

A few factors are shared by all lines, and each line has a few of its own. Nearly all the projections
are pairs of lines, which involve only the shared factors and those of the two lines.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from mgxl.arrays import Flags, Floats, Ints
from mgxl.fitting.ggc.descent import LARGEST_LOG_SHAPE, LONGEST_LOG_STEP
from mgxl.fitting.ggc.projections import ProjectionLoss

OWN_SLOTS = 5
PARTNERS = 10
_CG_STEPS = 30


class Parts(NamedTuple):
    """Views into the vector of parameters. The lines have mean 1, and an own slot of mean 0 is empty."""

    log_shapes: Floats  # (shared,)
    by_line: Floats  # (lines, shared + 2 slots): the shared factors' means, the own ones', their log shapes

    @property
    def means(self) -> Floats:
        return self.by_line[:, :-OWN_SLOTS]

    @property
    def shared_means(self) -> Floats:
        return self.by_line[:, : len(self.log_shapes)]

    @property
    def own_means(self) -> Floats:
        return self.by_line[:, len(self.log_shapes) : -OWN_SLOTS]

    @property
    def own_log_shapes(self) -> Floats:
        return self.by_line[:, -OWN_SLOTS:]

    def vector(self) -> Floats:
        return np.concatenate([self.log_shapes, self.by_line.ravel()])


class Group:
    """Projections with equally many lines: `members` (projections, lines in each), with `shares`."""

    def __init__(self, by_line: Floats, members: Ints, shares: Floats, weight: float) -> None:
        self.members, self.shares, self.weight = members, shares, weight
        if members.shape[1] == len(by_line):
            self.sums = ProjectionLoss(shares @ by_line)
        else:
            self.sums = ProjectionLoss(
                mix @ by_line[lines] for lines, mix in zip(members, shares, strict=True)
            )
        places = members.ravel(), np.arange(members.size)
        self.collect = sparse.csr_array((np.ones(members.size), places), (len(by_line), members.size))

    def gammas(self, parts: Parts) -> tuple[Floats, Floats]:
        """The shapes and scales in each projection: shared factors, then each member's own."""
        count, slots = len(self.members), _slots_in_use(parts)
        means = parts.means[self.members] * self.shares[:, :, None]
        shared = len(parts.log_shapes)
        own_log_shapes = parts.own_log_shapes[self.members, :slots].reshape(count, -1)
        shapes = np.exp(np.hstack([np.tile(parts.log_shapes, (count, 1)), own_log_shapes]))
        own_means = means[:, :, shared : shared + slots].reshape(count, -1)
        return shapes, np.hstack([means[:, :, :shared].sum(axis=1), own_means]) / shapes

    def residuals(self, parts: Parts) -> Floats:
        return self.sums.residuals(*self.gammas(parts))

    def linearise(self, parts: Parts) -> tuple[Floats, Floats, Floats]:
        """Weighted residuals, and slopes in the shared log shapes and in each member's row of `by_line`."""
        residuals, by_mean, by_shape = self.sums.linearise(*self.gammas(parts))
        shared, slots, shares = len(parts.log_shapes), _slots_in_use(parts), self.shares[:, None, :, None]
        slopes = np.zeros((*residuals.shape, self.members.shape[1], parts.by_line.shape[1]))
        own = (*slopes.shape[:3], slots)
        slopes[..., :shared] = by_mean[:, :, None, :shared] * shares
        slopes[..., shared : shared + slots] = by_mean[..., shared:].reshape(own) * shares
        slopes[..., -OWN_SLOTS:][..., :slots] = by_shape[..., shared:].reshape(own)
        slopes *= self.weight
        return residuals * self.weight, by_shape[..., :shared] * self.weight, slopes


def _slots_in_use(parts: Parts) -> int:
    return int(np.flatnonzero(parts.own_means.any(axis=0)).max(initial=-1)) + 1


class SparseLoss:
    """The loss of each line, of the total, of random pairs, and of the sums of all lines in `mixes`."""

    def __init__(self, amounts: Floats, mixes: Floats, generator: np.random.Generator) -> None:
        rows, lines = amounts.shape
        by_line, order = np.ascontiguousarray(amounts.T), generator.permutation(lines)
        steps = 1 + generator.permutation(lines // 2)[: PARTNERS // 2]
        pairs = np.concatenate([np.column_stack([order, np.roll(order, step)]) for step in steps])
        first = generator.uniform(0.35, 0.65, (len(pairs), 1))
        everything = np.tile(np.arange(lines), (len(mixes), 1))
        self.margins = Group(by_line, np.arange(lines)[:, None], np.ones((lines, 1)), 2.0)
        self.total = Group(by_line, everything[:1], mixes[:1], np.sqrt(lines))
        self.groups = [
            self.margins,
            self.total,
            Group(by_line, pairs, np.hstack([first, 1 - first]), 1.0),
            Group(by_line, everything[1:], mixes[1:], np.sqrt(lines / len(mixes))),
        ]
        self.largest = amounts.max(axis=0)
        self.precision = rows / np.minimum(amounts.var(axis=0), 1)

    def parts(self, parameters: Floats) -> Parts:
        lines = len(self.largest)
        shared = (len(parameters) - 2 * OWN_SLOTS * lines) // (lines + 1)
        return Parts(parameters[:shared], parameters[shared:].reshape(lines, -1))

    def loss(self, parameters: Floats) -> float:
        parts = self.parts(parameters)
        return float(sum(np.square(group.residuals(parts) * group.weight).sum() for group in self.groups))

    def within_bounds(self, parameters: Floats) -> Floats:
        """Means of zero or more that add up to 1, and no loading beyond its line's largest claim."""
        parts = self.parts(parameters.copy())
        parts.means[:] = np.maximum(parts.means, 0)
        parts.means[:] /= parts.means.sum(axis=1, keepdims=True)
        least = np.log((parts.means / self.largest[:, None]).clip(min=1e-12))
        shared = len(parts.log_shapes)
        parts.log_shapes[:] = parts.log_shapes.clip(least[:, :shared].max(axis=0), LARGEST_LOG_SHAPE)
        parts.own_log_shapes[:] = parts.own_log_shapes.clip(least[:, shared:], LARGEST_LOG_SHAPE)
        return parts.vector()

    def stepper(self, parameters: Floats) -> Callable[[float], Floats]:
        parts = self.parts(parameters)
        system = NormalEquations(self, parts)
        is_mean = Parts(parts.log_shapes * 0, parts.by_line * 0)
        is_mean.means[:] = 1
        means = is_mean.vector() > 0
        empty = Parts(parts.log_shapes * 0, parts.by_line * 0)
        empty.own_means[:] = empty.own_log_shapes[:] = parts.own_means == 0
        held = (empty.vector() > 0) | (means & (parameters == 0) & (system.gradient > 0))

        def step(damping: float) -> Floats:
            change = system.solve(damping, held, np.zeros_like(parameters))
            if (beyond := means & (parameters + change < 0)).any():
                change = system.solve(damping, held | beyond, np.where(beyond, -parameters, change))
            change[~means] = change[~means].clip(-LONGEST_LOG_STEP, LONGEST_LOG_STEP)
            return self.within_bounds(parameters + change)

        return step


class NormalEquations:
    """The Gauss-Newton equations, never formed whole: conjugate gradients, preconditioned line by line."""

    def __init__(self, loss: SparseLoss, parts: Parts) -> None:
        self.loss = loss
        residuals, self.by_shape, self.by_line = zip(
            *(each.linearise(parts) for each in loss.groups), strict=True
        )
        self.gradient = self.backward(list(residuals))
        lines, width = parts.by_line.shape
        # Each line's means must keep adding up to 1.
        self.sum_of_means = 5 * np.sqrt(loss.precision)[:, None] * (np.arange(width) < width - OWN_SLOTS)
        self.blocks = self.sum_of_means[:, :, None] * self.sum_of_means[:, None, :]
        for group, slopes in zip(loss.groups, self.by_line, strict=True):
            products = slopes.transpose(0, 2, 3, 1) @ slopes.swapaxes(1, 2)
            self.blocks += (group.collect @ products.reshape(-1, width**2)).reshape(lines, width, width)
        self.corner = sum(np.einsum("rfk,rfl->kl", slopes, slopes) for slopes in self.by_shape)
        shared_sizes = parts.shared_means.max(axis=0).clip(min=1e-4)
        own_sizes = parts.own_means.clip(min=1e-4)
        costs = np.hstack([np.tile(shared_sizes**-1.5, (lines, 1)), own_sizes**-1.5, own_sizes**0.5])
        self.costs = Parts(shared_sizes**0.5 * loss.precision.sum(), costs * loss.precision[:, None]).vector()

    def forward(self, change: Parts) -> list[Floats]:
        return [
            by_shape @ change.log_shapes
            + (
                slopes.reshape(*by_shape.shape[:2], -1)
                @ change.by_line[group.members].reshape(len(slopes), -1, 1)
            )[..., 0]
            for group, by_shape, slopes in zip(self.loss.groups, self.by_shape, self.by_line, strict=True)
        ]

    def backward(self, residuals: list[Floats]) -> Floats:
        of_shapes, of_lines = [], []
        for group, errors, by_shape, slopes in zip(
            self.loss.groups, residuals, self.by_shape, self.by_line, strict=True
        ):
            of_shapes.append(np.einsum("rf,rfk->k", errors, by_shape))
            members = errors[:, None, :] @ slopes.reshape(*errors.shape, -1)
            of_lines.append(group.collect @ members.reshape(group.members.size, -1))
        return Parts(np.sum(of_shapes, axis=0), np.sum(of_lines, axis=0)).vector()

    def solve(self, damping: float, held: Flags, start: Floats) -> Floats:
        """The damped step from `start`, whose `held` entries stay as they are."""
        split, free = self.loss.parts, ~held
        costs, free_by_line = split(damping * self.costs), split(free * 1.0).by_line
        blocks = self.blocks * free_by_line[:, :, None] * free_by_line[:, None, :]
        blocks += (costs.by_line + 1e-10 * np.einsum("jii->ji", blocks))[:, :, None] * np.eye(blocks.shape[1])
        inverses, corner = np.linalg.inv(blocks), np.linalg.inv(self.corner + np.diag(costs.log_shapes))

        def multiply(vector: Floats) -> Floats:
            change = split(vector)
            product = self.backward(self.forward(change)) + damping * self.costs * vector
            split(product).by_line[:] += self.sum_of_means * (self.sum_of_means * change.by_line).sum(
                axis=1, keepdims=True
            )
            return product * free

        def precondition(vector: Floats) -> Floats:
            parts = split(vector)
            return Parts(corner @ parts.log_shapes, (inverses @ parts.by_line[..., None])[..., 0]).vector()

        shape = (len(start), len(start))
        matrix, inverse = (LinearOperator(shape, each, dtype=float) for each in (multiply, precondition))
        return start + cg(matrix, -self.gradient * free - multiply(start), M=inverse, maxiter=_CG_STEPS)[0]

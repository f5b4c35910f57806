"""The search for factors on a few lines: add the one that helps most, refit, and merge what is not needed.

A model is a table with a row per factor: its log shape, then its mean in each line. The lines have mean 1.
"""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from mgxl.arrays import Flags, Floats
from mgxl.fitting.ggc.descent import (
    LARGEST_LOG_SHAPE,
    LONGEST_LOG_STEP,
    Descent,
    dependence_weight,
    descend,
    step_costs,
)
from mgxl.fitting.ggc.joint import DEGREES, JointLoss
from mgxl.fitting.ggc.pairs import PairLoss
from mgxl.fitting.ggc.projections import ProjectionLoss
from mgxl.fitting.result import Progress

MOST_FACTORS = 40
_STEPS = 25
_FINAL_STEPS = 300
_TRIES = 3


def as_parts(table: Floats) -> tuple[Floats, Floats]:
    """Shapes and loadings."""
    shapes = np.exp(table[:, 0])
    return shapes, table[:, 1:] / shapes[:, None]


class TableLoss:
    """The loss of each line, of the `total` (a weight per line), and of their dependence.

    Dependence is seen through the joint Laguerre basis, or where that grows too large, through every pair
    of lines and some random projections.
    """

    def __init__(self, amounts: Floats, total: Floats, generator: np.random.Generator) -> None:
        rows, lines = amounts.shape
        self.directions = np.eye(1) if lines == 1 else np.vstack([np.eye(lines), total])
        self.joint: JointLoss | PairLoss | None = None
        if lines in DEGREES:
            self.joint = JointLoss(amounts)
        elif lines > 1:
            self.joint = PairLoss(amounts, generator)
            self.directions = np.vstack([self.directions, generator.dirichlet(np.full(lines, 0.5), lines)])
        self.sums = ProjectionLoss(amounts @ direction for direction in self.directions)
        self.weights = np.ones(len(self.directions))
        self.joint_weight = 1.0
        self.largest = amounts.max(axis=0)
        self.precision = rows / np.minimum(amounts.var(axis=0), 1)
        self.mean_weights = 5 * np.sqrt(self.precision)

    def residuals(self, table: Floats) -> Floats:
        shapes, loadings = as_parts(table)
        parts = [
            (table[:, 1:].sum(axis=0) - 1) * self.mean_weights,
            (self.sums.residuals(shapes, self.directions @ loadings.T) * self.weights[:, None]).ravel(),
        ]
        if self.joint:
            parts.append(self.joint.residuals(shapes, loadings).ravel() * self.joint_weight)
        return np.concatenate(parts)

    def loss(self, parameters: Floats) -> float:
        return float(np.square(self.residuals(parameters)).sum())

    def jacobian(self, table: Floats) -> Floats:
        """(residuals, entries of the table)."""
        shapes, loadings = as_parts(table)
        _, by_mean, by_shape = self.sums.linearise(shapes, self.directions @ loadings.T)
        of_sums = np.concatenate(
            [by_shape[..., None], by_mean[..., None] * self.directions[:, None, None, :]], axis=3
        )
        of_means = np.zeros((len(self.largest), *table.shape))
        of_means[:, :, 1:] = np.diag(self.mean_weights)[:, None, :]
        parts = [of_means, of_sums * self.weights[:, None, None, None]]
        if self.joint:
            by_mean, by_shape = self.joint.slopes(shapes, loadings)
            parts.append(np.concatenate([by_shape[..., None], by_mean], axis=-1) * self.joint_weight)
        return np.concatenate([part.reshape(-1, table.size) for part in parts])

    def newcomers(self, table: Floats, new_loadings: Floats) -> Floats:
        """The residuals' slopes in the shapes of further factors, at shape 0."""
        shapes, loadings = as_parts(table)
        of_sums = self.sums.newcomers(shapes, self.directions @ loadings.T, self.directions @ new_loadings.T)
        parts = [(new_loadings * self.mean_weights).T, of_sums * self.weights[:, None, None]]
        if self.joint:
            parts.append(self.joint.newcomers(shapes, loadings, new_loadings) * self.joint_weight)
        return np.concatenate([part.reshape(-1, len(new_loadings)) for part in parts])

    def favour_margins(self, table: Floats) -> bool:
        """If the class cannot hold the dependence, weight it down, so that it spoils nothing else."""
        if self.joint is None:
            return False
        weight = dependence_weight(self.joint.residuals(*as_parts(table)), self.joint.freedom)
        self.weights[len(self.largest) + 1 :] = self.joint_weight = weight
        return weight < 1

    def least_log_shapes(self, table: Floats) -> Floats:
        """No loading may exceed its line's largest claim: the data say nothing of such a factor."""
        return np.log((table[:, 1:] / self.largest).max(axis=1).clip(min=1e-30))

    def within_bounds(self, table: Floats) -> Floats:
        bounded = np.maximum(table, 0)
        bounded[:, 0] = table[:, 0].clip(self.least_log_shapes(bounded), LARGEST_LOG_SHAPE)
        return bounded

    def costs(self, table: Floats) -> Floats:
        of_shapes, of_means = step_costs(table[:, 1:].max(axis=1, keepdims=True))
        return np.hstack([of_shapes * self.precision.min(), of_means * self.precision]).ravel()

    def stepper(self, parameters: Floats) -> Callable[[float], Floats]:
        jacobian = self.jacobian(parameters)
        gradient, normal = jacobian.T @ self.residuals(parameters), jacobian.T @ jacobian
        lowest = np.zeros_like(parameters)
        lowest[:, 0] = np.maximum(self.least_log_shapes(parameters), parameters[:, 0] - LONGEST_LOG_STEP)
        room = (lowest - parameters).ravel()
        sizes = self.costs(parameters)

        def step(damping: float) -> Floats:
            change = _bounded_step(normal + np.diag(damping * sizes), gradient, room).reshape(lowest.shape)
            change[:, 0] = np.minimum(change[:, 0], LONGEST_LOG_STEP)
            return self.within_bounds(parameters + change)

        return step


def _bounded_step(normal: Floats, gradient: Floats, room: Floats) -> Floats:
    """The Newton step, with entries that would fall by more than `room` held there and the rest redone."""
    held: Flags = (room > -1e-12) & (gradient > 0)
    unit = np.sqrt(normal.diagonal())
    normal, gradient, room = normal / np.outer(unit, unit), gradient / unit, room * unit
    for _ in range(6):
        change, free = np.where(held, room, 0.0), ~held
        system = normal[free][:, free] + 1e-14 * np.eye(free.sum())
        change[free] = np.linalg.solve(system, -(gradient + normal @ change)[free])
        if not (beyond := change < room).any():
            break
        held |= beyond
    return change / unit


class Search:
    """Minimises the loss plus `price` for each parameter, over tables of at most `most` factors."""

    def __init__(
        self, amounts: Floats, total: Floats, most: int, price: float, generator: np.random.Generator
    ) -> None:
        self.amounts, self.most, self.price = amounts, min(most, MOST_FACTORS), price
        self.problem, self.generator = TableLoss(amounts, total, generator), generator

    def run(self, progress: Progress) -> tuple[Floats, Floats, bool]:
        """Shapes, loadings, and whether the last descent converged."""
        best = self.grow(self.refit(self.start()), progress, 0.1)
        if self.problem.favour_margins(best.parameters):
            best = self.grow(self.refit(best.parameters), progress, 0.5)
        progress(0.8, "Merging factors")
        while smaller := self.first_better(best, self.mergers(best.parameters)):
            best = smaller
        best = self.refit(best.parameters, _FINAL_STEPS)
        return *as_parts(best.parameters), best.converged

    def grow(self, best: Descent, progress: Progress, done: float) -> Descent:
        for attempt in range(2 * self.most):
            progress(done + 0.3 * attempt / (attempt + 8), f"Fitting {len(best.parameters)} factors")
            if len(best.parameters) >= self.most:
                break
            if (larger := self.first_better(best, self.additions(best.parameters))) is None:
                break
            best = larger
        return best

    def refit(self, table: Floats, steps: int = _STEPS) -> Descent:
        found = descend(self.problem, self.problem.within_bounds(table), steps, self.price / 50)
        return found._replace(parameters=found.parameters[found.parameters[:, 1:].any(axis=1)])

    def first_better(self, best: Descent, tables: Iterator[Floats]) -> Descent | None:
        # Where the class cannot hold the data, a factor must also remove a share of what is left.
        price = max(self.price, 0.002 * best.loss)
        for table in tables:
            found = self.refit(table)
            added = len(found.parameters) - len(best.parameters)
            margin = price * (3 * added if added else 1) if table.shape[1] > 2 else price * (2 * added or 1)
            if found.loss + margin < best.loss:
                return found
        return None

    def start(self) -> Floats:
        """A factor of each line's own and one that they share, as far as `most` allows."""
        lines = self.amounts.shape[1]
        shapes = 1 / self.amounts.var(axis=0)
        shapes = np.maximum(shapes, 0.5)
        if lines == 1 or self.most <= lines:
            return np.array([[np.log(shapes).mean(), *np.ones(lines)]])
        own = np.column_stack([np.log(0.7 * shapes), 0.7 * np.eye(lines)])
        return np.vstack([own, [np.log(0.3 * shapes.min()), *np.full(lines, 0.3)]])

    def candidates(self, table: Floats) -> Floats:
        """Loadings along each line, each factor and some of the claims, on a range of scales."""
        lines, loadings = self.amounts.shape[1], as_parts(table)[1]
        claims = self.amounts[self.generator.integers(len(self.amounts), size=6 * (lines - 1))]
        claims = claims * (self.generator.random(claims.shape) < max(0.7, 2 / lines))
        directions = np.vstack([np.eye(lines), np.ones(lines), loadings, claims[claims.any(axis=1)]])
        directions = np.unique((directions / directions.max(axis=1, keepdims=True)).round(1), axis=0)
        top = 1 / (directions / self.problem.largest).max(axis=1)
        bottom = min(self.problem.sums.scales.min() / 10, top.min() / 100)
        scales = np.geomspace(bottom, top, 12 if lines > 1 else 40)
        return (scales[:, :, None] * directions).reshape(-1, lines)

    def additions(self, table: Floats) -> Iterator[Floats]:
        """The table with one more factor, for those that promise most once the others have adapted."""
        loadings = self.candidates(table)
        columns, residuals = self.problem.newcomers(table, loadings), self.problem.residuals(table)
        free = (table != 0).ravel()
        jacobian = self.problem.jacobian(table)[:, free]
        costs = 1e-3 * self.problem.costs(table)[free]
        absorb = np.linalg.solve(jacobian.T @ jacobian + np.diag(costs), jacobian.T)
        left = columns - jacobian @ (absorb @ columns)
        pull, stiffness = -residuals @ left, np.einsum("fc,fc->c", columns, left).clip(min=1e-300)
        shapes = np.clip(pull / stiffness, 0, 0.3 / loadings.max(axis=1))
        gains = shapes * (2 * pull - shapes * stiffness)
        for _ in range(_TRIES):
            best = int(np.nan_to_num(gains).argmax())
            if not gains[best] > self.price / 4:
                return
            means = shapes[best] * loadings[best] / 3
            yield np.vstack([table * np.append(1, 1 - means), [np.log(shapes[best] / 3), *means]])
            alike = (left[:, best] @ left) ** 2 > 0.6 * np.square(left).sum(axis=0) * (
                left[:, best] ** 2
            ).sum()
            gains[alike] = 0

    def mergers(self, table: Floats) -> Iterator[Floats]:
        """The table with two factors made one or with one dropped, for those that promise to cost least."""
        if len(table) == 1:
            return
        jacobian, costs = self.problem.jacobian(table), self.problem.costs(table)
        shapes, loadings = as_parts(table)
        logs = np.log(loadings + 0.1 * loadings.max(axis=1, keepdims=True))
        pairs = sorted(
            combinations(range(len(table)), 2), key=lambda p: np.abs(logs[p[0]] - logs[p[1]]).max()
        )
        options = []
        for kept, gone in pairs[: 2 * len(table)]:
            merged = table.copy()
            merged[kept, 1:] += table[gone, 1:]
            means = table[[kept, gone], 1:].sum(axis=1)
            merged[kept, 0] = np.log(means.sum() ** 2 / (means**2 / shapes[[kept, gone]]).sum())
            options.append((gone, merged))
        for gone in range(len(table)):
            rest = table[:, 1:].sum(axis=0) - table[gone, 1:]
            if rest.min() > 0.5:
                options.append((gone, table / np.append(1, rest)))
        normal, promises = jacobian.T @ jacobian + np.diag(1e-3 * costs), []
        for gone, changed in options:
            free = ((changed != 0) & (np.arange(len(table)) != gone)[:, None]).ravel()
            residuals = self.problem.residuals(np.delete(changed, gone, axis=0))
            gradient = (residuals @ jacobian)[free]
            promises.append(
                residuals @ residuals - gradient @ np.linalg.solve(normal[free][:, free], gradient)
            )
        for index in np.argsort(promises)[:_TRIES]:
            yield np.delete(options[index][1], options[index][0], axis=0)

"""The search over sizes and local maxima, which keeps the best mixture found of each size."""

import numpy as np

from mgxl.fitting.auto import moves
from mgxl.fitting.auto.climb import Summit, climb, step_work
from mgxl.fitting.auto.objective import Objective
from mgxl.fitting.auto.space import Mixture
from mgxl.fitting.result import Progress

_TOLERANCE = 0.05
_PATIENCE = 30
_FRUITLESS_WALKS = 8
_WALKING_WORK = 6e7


class Search:
    """Finds the size with the least penalised deviance up to `largest`, or else the size `wanted`."""

    def __init__(
        self,
        objective: Objective,
        penalty: float,
        wanted: int | None,
        largest: int,
        seed: int,
        progress: Progress,
    ) -> None:
        self.objective, self.penalty, self.wanted, self.progress = objective, penalty, wanted, progress
        self.smallest, self.largest = len(objective.space.positive), largest
        self.rng = np.random.default_rng(seed)
        self.best: dict[int, Summit] = {}
        self.work = 0.0

    def criterion(self, summit: Summit) -> float:
        return self.penalty * self.objective.space.parameters(summit.mixture) - 2 * summit.loglik

    @property
    def leader(self) -> Summit:
        if self.wanted in self.best:
            return self.best[self.wanted]
        return min(self.best.values(), key=self.criterion)

    def run(self, effort: float) -> None:
        self._widen()
        self._narrow()
        self._walk(effort)

    def _try(self, start: Mixture) -> Summit:
        found = climb(self.objective, start, _TOLERANCE, _PATIENCE)
        self.work += found.work + 5 * step_work(self.objective, start.size)
        held = self.best.get(start.size)
        if held is None or self.criterion(found) < self.criterion(held):
            self.best[start.size] = found
        return found

    def _grow(self, summit: Summit, count: int, luck: float = 0.0) -> Summit:
        count = min(count, self.largest - summit.mixture.size)
        return self._try(moves.grown(self.objective, summit.mixture, count, luck, self.rng))

    def _shrink(self, summit: Summit, count: int, luck: float = 0.0) -> Summit:
        return self._try(moves.merged(self.objective, summit.mixture, count, luck, self.rng))

    def _spare(self, summit: Summit) -> int:
        """Its components beyond the one for each pattern of zeros."""
        return summit.mixture.size - self.smallest

    def _widen(self) -> None:
        here = self._try(moves.fresh(self.objective, self.smallest))
        while here.mixture.size < self.largest:
            aim = self.wanted - self.smallest if self.wanted else self._spare(self.leader)
            if self._spare(here) >= 1.4 * aim + 4:
                break
            self.progress(0.0, f"Trying {here.mixture.size} components")
            here = self._grow(here, 1 + self._spare(here) // 3)
        self.top = here
        rival = self._try(
            moves.fresh(self.objective, min(max(self.smallest + 24, here.mixture.size), self.largest))
        )
        if self.criterion(rival) < self.criterion(here):
            self.top = rival

    def _narrow(self) -> None:
        here = self.top
        while self._spare(here) > max(0, 0.9 * self._spare(self.leader) - 1):
            above = here.mixture.size - (self.wanted or self.leader.mixture.size)
            here = self._shrink(
                here, max(1, above // 3, 0 if self.wanted and above > 0 else self._spare(here) // 16)
            )
            here = self.best[here.mixture.size]

    def _walk(self, effort: float) -> None:
        budget, fruitless = self.work + effort * max(_WALKING_WORK, self.work / 2), 0
        while self.work < budget and fruitless < effort * _FRUITLESS_WALKS:
            here = leader = self.leader
            size, stride = here.mixture.size, 1 + self._spare(here) // 16
            for _ in range(self.rng.integers(1, 4)):
                if here.mixture.size < self.largest:
                    here = self._grow(here, stride, 1.0)
            while here.mixture.size > max(self.smallest, size - stride):
                here = self._shrink(here, min(stride, here.mixture.size - size) or stride, 0.5)
            if here.mixture.size < size:
                self._grow(here, size - here.mixture.size, 0.5)
            fruitless = 0 if self.criterion(self.leader) < self.criterion(leader) - 0.2 else fruitless + 1

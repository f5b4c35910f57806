"""From an Erlang mixture with too many components to the best size, by AIC or BIC."""

import numpy as np

from mgxl.fitting.published.erlang_em import run_em, wish_for_smaller_shapes
from mgxl.fitting.published.erlang_moves import adjusted, all_free, distinct, made_whole, pooled
from mgxl.fitting.published.points import Mixture, Points
from mgxl.fitting.published.selection import Fitted, Judge
from mgxl.fitting.result import Progress

_MOST_MADE_WHOLE, _LEAST_MADE_WHOLE = 10, 3
_PLAIN_MISFIT = 16  # four standard errors
_ADJUSTING_CELLS, _MOST_TRIALS = 1e7, 150


def for_search(points: Points, components: int) -> Points:
    return points.gathered(max(6 * components, 400) if points.lines == 1 else 4000)


def reduce(points: Points, start: Mixture, judge: Judge, progress: Progress) -> list[Fitted]:
    """Mixtures with whole shapes, the best first."""
    fits: list[Fitted] = []
    for relaxed in sorted(_descend(points, start, judge, progress), key=judge.rank)[:_MOST_MADE_WHOLE]:
        # Real shapes fit at least as well as whole ones, so they bound what is still to be gained.
        if len(fits) >= _LEAST_MADE_WHOLE and judge.rank(relaxed) > min(map(judge.rank, fits)):
            break
        progress(0.8, f"Adjusting the shapes of {relaxed.mixture.size} components")
        fits.append(made_whole(points, relaxed.mixture))
        if fits[-1].mixture.size < (judge.wanted or 0) <= relaxed.mixture.size:
            fits.append(run_em(points, _rounded_apart(relaxed.mixture)))
    return sorted(fits, key=judge.rank)


def _rounded_apart(mixture: Mixture) -> Mixture:
    """Whole shapes, raised where two components would become one."""
    rows: list[list[float]] = []
    for row in np.rint(mixture.shapes).tolist():
        while row in rows:
            row[-1] += 1
        rows.append(row)
    return mixture._replace(shapes=np.array(rows))


def _descend(points: Points, mixture: Mixture, judge: Judge, progress: Progress) -> list[Fitted]:
    """A fit of each size on the way down. Shapes are real here, which moves them many steps at once."""
    path: list[Fitted] = []
    largest, smallest = mixture.size, judge.wanted or 1
    while True:
        progress(0.8 * (1 - mixture.size / largest), f"Trying {mixture.size} components")
        path.append(run_em(points, mixture, all_free(mixture), 0.05, 15))
        best = min(path, key=judge.rank)
        if mixture.size <= smallest or mixture.size < 0.75 * best.mixture.size - 2:
            return path
        mixture = pooled(path[-1].mixture, min(max(1, mixture.size // 12), mixture.size - smallest))


def refine(points: Points, searched: Points, fits: list[Fitted], judge: Judge) -> list[Fitted]:
    """`fits` with the best one in front, after single steps in its shapes and EM to convergence."""
    contenders = []
    for fitted in fits[:2]:
        cells = len(searched.rows.counts) * fitted.mixture.size * (1 + points.lines / 10)
        contenders.append(adjusted(searched, fitted, int(min(_ADJUSTING_CELLS / cells, _MOST_TRIALS))))
    fine = points.gathered(4000 if points.lines == 1 else 40_000)
    mixture = distinct(min(contenders, key=judge.rank).mixture)
    best = run_em(fine, mixture)
    if points.lines > 1 and len(fine.rows.counts) > len(searched.rows.counts):
        moved = made_whole(fine, run_em(fine, mixture, all_free(mixture), 0.5, 15).mixture)
        best = min(best, run_em(fine, moved.mixture), key=judge.rank)
    return [best, *fits]


def whole_shape_warnings(points: Points, mixture: Mixture) -> list[str]:
    if wish_for_smaller_shapes(points, mixture) < _PLAIN_MISFIT:
        return []
    return ["The smallest claims crowd closer to zero than whole shapes allow. Method auto can fit them."]

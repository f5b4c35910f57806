"""Charts of the model against the data, and the workings that they draw."""

import math
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from mgxl.arrays import Floats
from mgxl.review import charts, styles
from mgxl.review.area import Area
from mgxl.review.book import Book
from mgxl.review.charts import Axis, Series
from mgxl.review.claims_data import Line, Subject
from mgxl.review.page import Page
from mgxl.review.terms import Term, call

MOST_LINES = 4
_BANDS, _TAIL_POINTS, _QQ_POINTS, _SCATTER_POINTS = 36, 40, 200, 400
# Amounts whose largest is this many times their smallest are drawn on a log axis.
_WIDE = 30


class _Undrawable(Exception):
    """A chart cannot be drawn, for the reason given."""


def _usable(term: Term) -> Term:
    if term.failures:
        raise _Undrawable(term.failures[0].partition(" ")[2])
    return term


def _amount_axis(title: str, *areas: Area) -> Axis:
    values = np.concatenate([np.ravel(area.values) for area in areas]).astype(float)
    if values.min() > 0 and values.max() > _WIDE * values.min():
        span = charts.decades(*areas)
        return Axis(title, charts.axis_format(span[0], span[1]), True, span)
    low, high, step = charts.round_span(float(values.min()), float(values.max()))
    return Axis(title, charts.axis_format(step, high), False, (low, high), step)


def _survival_table(
    page: Page, subject: Subject, line: Line, title: str, x: Floats
) -> tuple[Area, Area, Area]:
    points = Term(None, x[:, None].tolist())
    _usable(subject.from_data("MG_DATA_SF", points, line.number))
    page.heading(f"{title}: {line.name}")
    page.headers(page.row, 0, ["Amount", "Share above, data", "Share above, model"])
    amounts = page.put(page.row + 1, 0, points, line.money)
    data = page.put(amounts.row, 1, subject.from_data("MG_DATA_SF", amounts.term, line.number), "0.0000%")
    model = page.put(amounts.row, 2, call("MG_SF", subject.seen, amounts.term, line.number), "0.0000%")
    page.end_table(amounts)
    return amounts, data, model


def _histogram(book: Book, subject: Subject, line: Line, log: bool) -> object:
    positive, page = line.amounts[line.amounts > 0], book["Workings"]
    low, high = np.quantile(positive, [0.002, 1.0]) if log else (positive.min(), positive.max())
    title = "Histogram on a log scale" if log else "Histogram"
    if not log and high - low > 8 * (np.quantile(positive, 0.75) - low):
        high, title = np.quantile(positive, 0.95), "Histogram up to the 95th percentile"
    if high <= low:
        raise _Undrawable("the amounts are nearly all equal")
    # No edge falls on a claim, where rounding would pick its band. Nothing is known past a censored top.
    top = high * (1 + 1e-9 if subject.censored is None else 1 - 1e-9)
    edges = (np.geomspace if log else np.linspace)(low * (1 - 1e-9), top, _BANDS + 1)
    amounts, data, model = _survival_table(page, subject, line, title, edges)
    page.headers(amounts.row - 1, 3, ["Middle of the band", "Share in it, data", "Share in it, model"])
    middles = np.sqrt(edges[1:] * edges[:-1]) if log else (edges[1:] + edges[:-1]) / 2
    labels = [
        round(x, 1 - math.floor(math.log10(width)))
        for x, width in zip(middles.tolist(), np.diff(edges), strict=True)
    ]
    bands = page.put(amounts.row + 1, 3, labels, line.money)
    shares = [
        page.put(amounts.row + 1, column, [a - b for a, b in pairwise(above.cells)], "0.00%")
        for column, above in ((4, data), (5, model))
    ]
    x = Axis("Amount", charts.axis_format(min(middles[0], 6 * (middles[1] - middles[0])) / 10, high))
    return charts.histogram(
        book, f"{title}: {line.name}", x, Axis("Share in each band", "0%"), bands, *shares
    )


def _tail(book: Book, subject: Subject, line: Line) -> object:
    positive = np.unique(line.amounts[line.amounts > 0])
    low, high = np.median(positive), positive[-1] * (1 - 1e-9)
    if high <= low:
        raise _Undrawable("there are too few distinct amounts")
    x = np.geomspace(low, high, _TAIL_POINTS)
    amounts, data, model = _survival_table(book["Workings"], subject, line, "Tail", x)
    series = [
        Series("Data", amounts, data, styles.INK),
        Series("Model", amounts, model, styles.ACCENT, line=True, markers=False),
    ]
    floor = charts.decades(data)[0] / 10
    y = Axis("Share above", f"0.{'0' * max(1, round(-math.log10(floor)) - 2)}%", True, (floor, 1))
    return charts.scatter(book, f"Tail: {line.name}", _amount_axis("Amount", amounts), y, series)


def _quantiles(book: Book, subject: Subject, line: Line) -> object:
    page, table = book["Workings"], _usable(subject.against_data("MG_QQ", line.number, _QQ_POINTS))
    page.heading(f"Quantiles: {line.name}")
    area = page.put(page.row, 0, table, [line.money, line.money, "0.000%", "0.000%"], header=True)
    page.end_table(area)
    first = next((row for row, cells in enumerate(area.values) if row and min(cells[:2]) > 0), 1)
    data, model = (area.part(slice(first, None), slice(column, column + 1)) for column in (0, 1))
    series = [
        Series("Claims", model, data, styles.INK),
        Series("Model equals data", model, model, styles.ACCENT, line=True, markers=False),
    ]
    axes = _amount_axis("Model", data, model), _amount_axis("Data", data, model)
    return charts.scatter(book, f"QQ plot: {line.name}", *axes, series)


def _scatter(book: Book, subject: Subject, first: Line, second: Line) -> object:
    page, claims = book["Workings"], subject.claims
    columns = [claims.names.index(line.name) for line in (first, second)]
    pairs = claims.amounts[:, columns]
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < 2:
        raise _Undrawable("too few rows have both amounts")
    count = min(len(pairs), _SCATTER_POINTS)
    pairs = pairs[np.sort(np.random.default_rng(0).choice(len(pairs), count, replace=False))]
    page.heading(
        f"Scatter: {count:,} claims drawn at random (stored values), and as many draws from the model"
    )
    page.headers(page.row, 0, [first.name, second.name] * 2)
    names = Area(page.name, page.row, 0, [[first.name, second.name]])
    formats = [first.money, second.money]
    data = page.put(page.row + 1, 0, pairs.tolist(), formats)
    sample = call("MG_SAMPLE", call("MG_MARGINAL", subject.seen, names.term), count, 1)
    draws = page.put(page.row + 1, 2, _usable(sample), formats)
    page.end_table(draws)
    series = [
        Series("Data", data.column_at(0), data.column_at(1), styles.INK),
        Series("Draws from the model", draws.column_at(0), draws.column_at(1), styles.ACCENT),
    ]
    x, y = (
        _amount_axis(f"Amount of {line.name}", data.column_at(index), draws.column_at(index))
        for index, line in enumerate((first, second))
    )
    return charts.scatter(book, f"Scatter: {first.name} and {second.name}", x, y, series)


def write_charts(book: Book, subject: Subject) -> None:
    page = book["Charts"]
    explanation = (
        "The line on a histogram is the model's density, summed over each band. Zeros are not drawn."
    )
    if subject.claims.censored is not None:
        explanation += " Bars, tail and QQ plot allow for censoring; a scatter shows amounts as recorded."
    if subject.claims.lines > MOST_LINES:
        explanation += f" The {MOST_LINES} lines of the largest mean are drawn."
    page.title("The model against the data", explanation)
    page.paragraph_columns = 13
    page.landscape = True

    def draw(*makers: tuple[Any, ...]) -> None:
        drawn = []
        for what, make, *arguments in makers:
            try:
                drawn.append(make(book, subject, *arguments))
            except _Undrawable as reason:
                page.paragraph(f"No {what}: {reason}.", "note")
        if drawn:
            page.charts(*drawn)

    total, *lines = subject.lines(MOST_LINES)
    for line in total, *lines:
        page.heading(line.name)
        if np.count_nonzero(line.amounts) < 2:
            page.paragraph("No charts: too few rows have this amount.", "note")
            continue
        draw(("histogram", _histogram, line, False), ("log histogram", _histogram, line, True))
        draw(("QQ plot", _quantiles, line), ("tail chart", _tail, line))
    if lines:
        page.heading("Lines together")
        pairs = [("scatter", _scatter, *pair) for pair in combinations(lines[:3], 2)]
        for start in range(0, len(pairs), 2):
            draw(*pairs[start : start + 2])

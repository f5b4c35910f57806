"""How the model was fitted, and how well it fits."""

from mgxl.review import styles
from mgxl.review.book import Book
from mgxl.review.claims_data import Subject
from mgxl.review.page import Page
from mgxl.review.terms import Term, agree, call
from mgxl.sheet.fitting import fit_record

_MOST_LINES = 12
_LABELS = {"loglik": "Log-likelihood", "aic": "AIC", "bic": "BIC"}
_PROSE = ("settings", "left_out", "warnings")


def _write_alternatives(page: Page, subject: Subject) -> None:
    tried = sorted(subject.result.alternatives)
    if not tried:
        page.heading("Alternatives", "The record of this fit holds no other sizes of model.")
        return
    page.heading(
        "Alternatives", "The best model that the search found of each size. Lower AIC and BIC are better."
    )
    headers = [
        "Components",
        "Parameters",
        "Log-likelihood",
        "AIC",
        "BIC",
        "AIC above the best",
        "BIC above the best",
    ]
    page.headers(page.row, 0, headers)
    table = page.put(
        page.row + 1, 0, [list(each) for each in tried], [styles.WHOLE] * 2 + [styles.ONE_PLACE] * 3
    )
    for column in 3, 4:
        scores = table.column_at(column)
        gaps = [score - call("MIN", scores.term) for score in scores.cells]
        page.put(table.row, column + 2, gaps, styles.ONE_PLACE)
    page.end_table(table)


def write_fit(book: Book, subject: Subject) -> list[tuple[str, Term]]:
    page, record = book["Fit"], dict(map(tuple, fit_record(subject.result)))
    page.title("The record of the fit", f"Settings: {record['settings'] or 'none recorded'}.")
    page.row += 1
    cells = {}
    for key, value in record.items():
        if key not in _PROSE:
            label = _LABELS.get(key, key.replace("_", " ").capitalize())
            number_format = styles.ONE_PLACE if key in _LABELS or key == "seconds" else ""
            cells[key] = page.row_of(label, Term(None, "none" if value == "" else value), number_format).term
    checks = [("The fit converged", cells["converged"].equals("yes"))]
    if subject.data.formula:
        page.heading("Now")
        now = call("MG_FINGERPRINT", subject.data, subject.truncation, subject.censored)
        then = page.row_of("Fingerprint of the data fitted", Term(None, now.value)).term
        checks.append(
            (
                "The data are those that were fitted",
                page.row_of("Fingerprint of the Data sheet", now).term.equals(then),
            )
        )
        if subject.result.loglik is not None:
            score = call(
                "MG_SCORE", subject.model, subject.data, subject.censored, subject.truncation_beyond_model
            )
            loglik = page.row_of(
                "Log-likelihood of the Model sheet", call("INDEX", score, 2, 2), styles.ONE_PLACE
            )
            page.end_table(loglik)
            checks.append(
                ("The model gives the recorded log-likelihood", agree(loglik.term, cells["loglik"], 1e-7))
            )
    _write_alternatives(page, subject)
    return checks


def write_goodness(book: Book, subject: Subject) -> None:
    page = book["Goodness"]
    page.title(
        "Goodness of fit",
        "The model was fitted to these claims, so p_value, which takes it as given, is too high: go by"
        " p_fitted. With many claims, a small p-value can come from a difference too small to matter; see"
        " the charts.",
    )
    for line in subject.lines(_MOST_LINES):
        page.heading(line.name)
        table = subject.against_data("MG_GOF", line.number)
        if isinstance(table.value, str):
            page.end_table(page.put(page.row, 0, table))
            continue
        cells = page.array_cells(table)
        tests, moments, counts, note = cells[:4], cells[4:10], cells[10:-1], cells[-1][1]
        page.put(page.row, 0, tests, ["", "", styles.P_VALUE, styles.P_VALUE], header=True)
        page.put(page.row + len(tests), 0, moments, ["0", "", "", "0.000"], header=True, align="right")
        page.end_table(page.put(page.row + len(tests) + len(moments), 0, [row[:2] for row in counts]))
        page.paragraph(note, "note")

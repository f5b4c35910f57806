"""R's mixtools on the same claims. Its gamma mixture has one line, and no truncation or censoring."""

import shutil
import subprocess

import numpy as np

from mgxl.fitting.result import Score

SCRIPT = """
suppressMessages(library(mixtools))
x <- c({amounts})
for (k in 2:4) {{
  set.seed(1)
  took <- system.time(capture.output(found <- try(gammamixEM(x, k = k, epsilon = 1e-2), silent = TRUE)))
  loglik <- if (inherits(found, "try-error")) "nan" else format(found$loglik, digits = 15)
  cat(k, loglik, took[["elapsed"]], "\\n")
}}
"""


def mixtools(amounts):
    """gammamixEM's best size from 2 to 4, its BIC, and the seconds for all; None where it is not installed.

    Each of its components has its own scale, so m of them count as 3m − 1 parameters.
    """
    if not shutil.which("Rscript"):
        return None
    unit = amounts.mean()
    script = SCRIPT.format(amounts=",\n".join(map(repr, (amounts / unit).tolist())))
    run = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True, timeout=600)
    if "no package called" in run.stderr:
        return None
    run.check_returncode()
    sizes, logliks, seconds = np.array([line.split() for line in run.stdout.splitlines()], dtype=float).T
    logliks -= len(amounts) * np.log(unit)
    bics = [
        Score.of(len(amounts), loglik, 3 * size - 1).bic for size, loglik in zip(sizes, logliks, strict=True)
    ]
    return int(sizes[np.nanargmin(bics)]), np.nanmin(bics), seconds.sum()

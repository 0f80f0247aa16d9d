"""Which of several numbers may be the best, given their errors."""

import numpy as np
import pandas as pd

from metapop.questions.decisions import ERRORS

ROUNDING = 1e-8  # a smaller relative gap is a tie too


def safest(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows whose risk no other is measurably below.

    A risk with only an upper bound may be 0, so none is below it.
    """
    bound = rows.upper_bound.astype(bool)
    return rows[bound | ~_beaten(rows.probability, rows.error.mask(bound))]


def largest(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows that no other measurably exceeds. Errors are in `{column}_error`, if anywhere."""
    errors = rows.get(f"{column}_error", 0 * rows[column])
    return rows[~_beaten(-rows[column], errors)]


def _beaten(values: pd.Series, errors: pd.Series) -> np.ndarray:
    """Whether another value is measurably lower."""
    x, error = values.to_numpy(float), np.nan_to_num(errors.to_numpy(float))
    margins = (ERRORS * np.hypot(error, error[k]) + ROUNDING * abs(x[k]) for k in range(len(x)))
    return np.array([(x + margin < x[k]).any() for k, margin in enumerate(margins)], bool)

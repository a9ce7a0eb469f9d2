"""Brings the learned models of a stored twin from format 1, as plain data, to format 2."""

from typing import Any

import numpy as np

from twin.learning import engine, hull
from twin.stats.arrays import array_from

Stored = dict[str, Any]

_KEPT_COLUMNS = [0, 1, 3, 4, 6]  # of the trees' rows: all but the wind and the log's error


def migrate_learner(memory: Stored) -> None:
    """Changes `memory` in place. All that the filters had learned stays as it was."""
    learner = memory["learner"]
    _add_terms(learner["hull"]["law"], np.array(hull.SHAPE_TERMS, float))
    _add_terms(learner["engine"]["law"], np.array([engine.GRADE_TERM], float))
    learner["earlier"] = []  # copies that lack the new terms, and were only there to be scored
    # Trees on the old inputs can't be tabulated. Their rows stay, and a refit is due at once.
    store = learner["store"]
    rows = array_from(store["rows"])[:, _KEPT_COLUMNS]
    store.update(rows=rows, trees=None, new_rows=len(rows), asked_s=-np.inf)
    if "waves" in memory.get("kinds", {}):
        learner["waves"] = memory["kinds"].pop("waves")


def _add_terms(law: Stored, terms: np.ndarray) -> None:
    """Appends terms that are at their prior, and independent of the rest."""
    n = len(terms)
    covariances = np.pad(array_from(law["covariances"]), [(0, 0), (0, n), (0, n)])
    covariances[:, -n:, -n:] = np.diag(terms[:, 0] ** 2)
    law["covariances"], law["terms"] = covariances, np.vstack([array_from(law["terms"]), terms])
    for owner, name in ((law, "means"), (law["steps"], "onsets")):
        owner[name] = np.pad(array_from(owner[name]), [(0, 0), (0, n)])
    if law["block"]["sums"] is not None:
        law["block"]["sums"] = np.insert(array_from(law["block"]["sums"]), [-3] * n, 0.0)

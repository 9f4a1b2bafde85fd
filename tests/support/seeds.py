"""How much a test run does. A usual one must stay under four minutes; CI sets THOROUGH=1 and does it all."""

import os
import random

import pytest

THOROUGH = bool(os.environ.get("THOROUGH"))
thorough = pytest.mark.skipif(not THOROUGH, reason="slow; run with THOROUGH=1")
first_case_usually = pytest.mark.first_case_usually  # conftest.py skips the test's other cases in a usual run


def seeds(*span):
    """A fifth of them, or a third of a few. A sample, since a seed's remainder switches features on."""
    every = list(range(*span))
    count = len(every) // (5 if len(every) > 30 else 3)
    return every if THOROUGH else sorted(random.Random(0).sample(every, count))


def usually(cases, *quick):
    """Parameters, of which a usual run takes only the quick ones."""
    return [case if case in quick else pytest.param(case, marks=thorough) for case in cases]

"""How much a test run does. A usual one must stay under five minutes; CI sets THOROUGH=1 and does it all."""

import os
import random

import pytest

THOROUGH = bool(os.environ.get("THOROUGH"))
thorough = pytest.mark.skipif(not THOROUGH, reason="slow; run with THOROUGH=1")


def seeds(*span):
    """A third of them. It is a sample, since tests switch features on by a seed's remainder."""
    every = list(range(*span))
    return every if THOROUGH else sorted(random.Random(0).sample(every, len(every) // 3))


def usually(cases, *quick):
    """Parameters, of which a usual run takes only the quick ones."""
    return [case if case in quick else pytest.param(case, marks=thorough) for case in cases]

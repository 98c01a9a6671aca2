"""What a back end has found and proved."""

import math
from typing import Literal, NamedTuple

from mzd.network.arrays import Floats

# "unknown": the back end ended in a way that proves nothing.
Verdict = Literal["proved", "infeasible", "unknown"]


class Outcome(NamedTuple):
    verdict: Verdict
    values: Floats | None = None
    bound: float = -math.inf

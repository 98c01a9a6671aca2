"""Makes `time.time` under Wine as coarse as on Windows. On import, Dask waits until it has seen that."""

import time

_TICK = 1 / 64
_fine_time = time.time
time.time = lambda: _fine_time() // _TICK * _TICK

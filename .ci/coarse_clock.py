"""For Wine's `sitecustomize`. Dask waits until it has seen `time.time` stand still, as it does on Windows itself."""

import time

_fine = time.time
time.time = lambda: _fine() // 2**-10 * 2**-10

import gc
import os
import signal
from pathlib import Path

# Kernels run with bounds checks here, so they need a cache apart from the unchecked one.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".cache" / "numba-tests"))

# Each test process would spin a thread for every core, and compile afresh what it imports.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# Brute force makes many objects and few cycles.
gc.set_threshold(50_000)

# A shell starts a background job with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

pytest_plugins = ["tests.support.parallel"]

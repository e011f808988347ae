"""From bytes to readings and events."""

import os

# polars would start a thread a core, each keeping its own memory, and take the cores from the solvers.
os.environ.setdefault("POLARS_MAX_THREADS", "2")

"""Speed, as ratios to baselines within one run: `make benchmark`. These are not tests."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

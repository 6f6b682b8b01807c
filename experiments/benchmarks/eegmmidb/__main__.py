"""`python -m experiments.benchmarks.eegmmidb`."""

import sys

from experiments.benchmarks.eegmmidb.command import main

sys.exit(main())

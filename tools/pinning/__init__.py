"""Recording what a release offers and what it stores, for the tests in tests/released.

All of it goes through the public surface, so the same code runs on every later release.
"""

import sys
from pathlib import Path

# The daemons are started by the tests' helpers.
sys.path.append(str(Path(__file__).parents[2] / "tests" / "support"))

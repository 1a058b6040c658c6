"""Carsharing trip records in, a proven price table out. The public names are in `fareplan.api`."""

import time
from pathlib import Path

# A source file that changes after this moment may differ from the code that is running.
IMPORTED_AT_NS = time.time_ns()

# In a clone, flows/, tasks/ and sql/ lie beside this package, and only installing moves them in.
# Python prefers the current folder to what is installed, so the clone has to work as it is too.
_CLONE = Path(__file__).parents[1]
if not (_CLONE / "fareplan" / "flows").is_dir() and (_CLONE / "flows").is_dir():
    __path__.append(str(_CLONE))

"""Start the installed `fareplan serve` in this folder, and carry one of its runs to its end."""

import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from support.servers import serving

with tempfile.TemporaryDirectory() as work, serving(Path(work)) as (_, api, _):
    # With no window to download, the run plans the synthetic sample.
    state = api.final_state(api.start_run(overrides=["schedule.window=all"]))
    if state["type"] != "COMPLETED" or not Path(work, "outputs/scheduled/plans.csv").exists():
        sys.exit(f"{state}\n{Path(work, 'serve.log').read_text()}")
print("The served run completed.")

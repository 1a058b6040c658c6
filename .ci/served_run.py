"""Start the installed `fareplan serve` in this folder, and carry one of its runs to its end.

The argument is the work folder.
"""

import json
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from support.servers import serving

work = Path(sys.argv[1])
with serving(work) as (_, api, _):
    # With no window to download, the run plans the synthetic sample.
    run = api.start_run(overrides=["schedule.window=all", "segments.max_count=4"])
    state = api.final_state(run)
published = work / "outputs" / "scheduled"
if state["type"] != "COMPLETED" or not (published / "plans.csv").exists():
    sys.exit(f"{state}\n{(work / 'serve.log').read_text()}")
status = json.loads((published / "manifest.json").read_text())["summary"]["status"]
if status != "optimal":
    sys.exit(f"The served run's table is {status}, not optimal.")
print("The served run completed.")

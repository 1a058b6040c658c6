"""Finding, starting and watching the Prefect server, and keeping the yearly schedule on it."""

import fareplan.tasks  # noqa: F401  (turns Prefect's telemetry off before anything imports it)

"""Prefect flows: which stage follows which, the studies and the yearly deployment."""

import fareplan.tasks  # noqa: F401  (turns Prefect's telemetry off before anything imports it)

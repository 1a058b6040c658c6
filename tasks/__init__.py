"""Prefect tasks: one file for each stage."""

import os

# Prefect reads these when it is first imported. Without them it reports its use to its makers.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"

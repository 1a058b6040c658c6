"""Prefect tasks: one file for each stage."""

"""Prefect flows: which stage follows which, the studies and the yearly deployment."""

"""The paper's studies, and sweeps of any setting."""

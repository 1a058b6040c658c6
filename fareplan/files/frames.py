"""Saving Polars frames."""

import io
from pathlib import Path

import polars as pl


def save_parquet(frame: pl.DataFrame, path: Path, metadata: dict[str, str] | None = None) -> None:
    """The same bytes on any number of threads; and a full disk is a plain OSError."""
    buffer = io.BytesIO()
    frame.rechunk().write_parquet(buffer, metadata=metadata, row_group_size=1 << 17)
    path.write_bytes(buffer.getbuffer())

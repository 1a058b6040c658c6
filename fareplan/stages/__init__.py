"""What a cached stage is, apart from Prefect: its context, its result, its key and its journal."""

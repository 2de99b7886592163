"""Many runs: the plan, the Ray workers, the Parquet store and the progress display."""

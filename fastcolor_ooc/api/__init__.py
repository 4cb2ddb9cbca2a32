"""The public functions. Each checks its options, runs one job, and returns a frozen result."""

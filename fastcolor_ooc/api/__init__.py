"""The public functions: options in, one job, a frozen result out."""

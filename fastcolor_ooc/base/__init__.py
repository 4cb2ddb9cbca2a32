"""What every layer shares: memory arithmetic, the limits of the machine, errors and types."""

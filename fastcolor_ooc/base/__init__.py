"""Code that every layer shares: memory budgets, the machine's limits, errors and basic types."""

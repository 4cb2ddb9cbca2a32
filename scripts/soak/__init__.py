"""The soak test, which runs our commands under random faults: `python -m scripts.soak`."""

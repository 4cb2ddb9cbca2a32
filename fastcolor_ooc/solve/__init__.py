"""Direct a run: FastColor's main loop, the best result so far, and the searches on disk."""

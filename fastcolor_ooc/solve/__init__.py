"""The main loop (the paper's Algorithm 1), its incumbent, and improvement out of core."""

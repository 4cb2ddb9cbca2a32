"""The main loop (the paper's Algorithm 1), its incumbent, and the search by regions."""

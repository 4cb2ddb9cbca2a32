"""From one coloring to another with no more colors: the old ones kept, or the classes even."""

"""From one coloring to another with no more colors: `--previous` keeps the old ones."""

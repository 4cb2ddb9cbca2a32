"""Labels of any kind become vertex numbers, exactly and out of core."""

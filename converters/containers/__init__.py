"""Turn the user's paths into streams of bytes, looking into folders, archives and compression."""

"""Read links from web archives: WARC files, and the WAT files that summarize them."""

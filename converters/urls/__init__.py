"""URLs become the labels of pages, hosts or domains, between the readers and the numbering."""

"""Files to a store. Internal: use `fastcolor_ooc.convert`."""

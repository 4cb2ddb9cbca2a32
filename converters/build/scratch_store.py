"""Build an intermediate store in the scratch folder, for a conversion that takes two steps."""

from collections.abc import Callable
from typing import Any

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import DamagedScratch
from fastcolor_ooc.store.arrays import metadata_file
from fastcolor_ooc.store.graph import Store, finish_graph
from fastcolor_ooc.store.labels import LabelReader, label_arrays

# A function that writes a store's arrays into a folder, and returns the graph's size and the
# store's attributes.
Builder = Callable[[Location], tuple[GraphSize, dict[str, Any]]]


def build_in_scratch(job: Job, name: str, build: Builder) -> Store:
    """Run `build` in the job's scratch subfolder `name`, and return the resulting store.

    A resumed job reuses the store that it built before. Raise `DamagedScratch` if that store is
    missing or has changed.
    """
    folder = job.folder / name

    def build_whole() -> list[Any]:
        finish_graph(folder, *build(folder))
        return _digests(Store.open(folder))

    digests = job.once(name, build_whole)
    if not metadata_file(folder).exists():
        raise DamagedScratch(folder)
    store = Store.open(folder)
    if _digests(store) != digests:
        raise DamagedScratch(folder)
    return store


def _digests(store: Store) -> list[Any]:
    """Return the id of `store` and the recorded checksums of its arrays."""
    arrays = store.indptr, store.indices, *label_arrays(LabelReader.open(store))
    return [store.attributes.get("id"), *(array.digests for array in arrays)]

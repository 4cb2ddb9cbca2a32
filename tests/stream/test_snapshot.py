import numpy as np

from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime.spill import SpilledArray
from fastcolor_ooc.stream.snapshot import Snapshot


def test_a_snapshot_follows_the_changes_and_stays_under_two_columns(tmp_path, tiny):
    tiny(rows=8)
    random, colors = np.random.default_rng(0), np.zeros(900, np.uint16)
    snapshot, patches = Snapshot(SpilledArray.write(locate(tmp_path / "first"), colors)), []
    for step in range(20):
        starts = random.integers(0, 40, 15) * 20  # some ranges share their start
        changed = {(first, first + int(random.integers(30))) for first in starts.tolist()}
        for first, last in changed:
            colors[first : last + 1] = random.integers(0, 2**16, last + 1 - first)
        snapshot = snapshot.updated(locate(tmp_path / str(step)), colors, changed)
        assert snapshot.load().tolist() == colors.tolist()
        assert sum(patch.length for patch in snapshot.patches) < len(colors)
        patches.append(len(snapshot.patches))
    assert min(patches) == 0 and max(patches) > 2

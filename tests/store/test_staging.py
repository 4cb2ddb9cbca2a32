import pytest

from fastcolor_ooc.files import LocalPath, locate
from fastcolor_ooc.runtime.spill import DamagedScratch
from fastcolor_ooc.store import staging


def test_a_half_deleted_store_is_never_resumed(in_job, tmp_path, monkeypatch):
    target = locate(tmp_path / "g.zarr")
    in_place = staging.Staging(target, target, target / ".unfinished")  # as in a bucket

    def remove_and_fail(path, remove=LocalPath.remove):
        remove(path)
        raise OSError("the answer was lost")

    def work(job):
        in_place.begin(job)
        (target / "indptr/c/0").write(b"chunk")
        with monkeypatch.context() as patch, pytest.raises(OSError, match="lost"):
            patch.setattr(LocalPath, "remove", remove_and_fail)
            staging._drop_unfinished(target)
        assert staging.is_unfinished(target)
        with pytest.raises(DamagedScratch):
            in_place.begin(job)

    in_job(work)

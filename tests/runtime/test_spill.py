import numpy as np
import pytest

from fastcolor_ooc.extsort.edges.runs import END, decode, key_buffer, write_run
from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime.spill import DamagedScratch, spill

KEYS = np.arange(1, 4, dtype=np.uint64)


def as_arrays(file):
    written = spill(file, [KEYS])
    return lambda copy: written._replace(file=copy).load()[0]


def as_run(file):
    def read(copy):
        keys = np.empty_like(KEYS)
        return keys[: decode(copy, copy.read(), keys, 0, 0, END)]

    write_run(file.parent, file.name, KEYS, key_buffer(len(KEYS), 2), 2)
    return read


@pytest.mark.parametrize("write", [as_arrays, as_run])
def test_a_file_belongs_to_its_job_and_name_wherever_the_scratch_lies(write, tmp_path):
    def copied_to(path):
        (copy := locate(tmp_path / path)).write(file.read())
        return copy

    file = locate(tmp_path / "scratch/job-1/runs/0")
    read = write(file)
    assert np.array_equal(read(copied_to("mounted-elsewhere/job-1/runs/0")), KEYS)
    for other in ("scratch/job-2/runs/0", "scratch/job-1/runs/1", "scratch/job-1/pieces/0"):
        with pytest.raises(DamagedScratch):
            read(copied_to(other))

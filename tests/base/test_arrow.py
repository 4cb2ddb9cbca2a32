import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastcolor_ooc.base.arrow import null_mask, to_arrow, to_numpy, to_text


@pytest.mark.parametrize("kind", [pa.uint8(), pa.int32(), pa.uint64(), pa.float32()])
def test_a_slice_of_numbers_with_nulls(kind):
    array = pa.array([1, None, 3] * 7, kind)[10:15]
    assert to_numpy(array).tolist() == [0, 3, 1, 0, 3]
    assert to_arrow(to_numpy(array), null_mask(array)).equals(array)
    assert to_numpy(array[:0]).tolist() == null_mask(array[:0]).tolist() == []


@pytest.mark.parametrize("kind", [pa.string(), pa.large_binary()])
def test_a_slice_of_text_with_nulls(kind):
    text = to_text(pa.array(["a", "bc", None, "é"], kind)[1:])
    assert text.offsets.dtype == np.int64
    assert to_arrow(text).to_pylist() == ["bc", "", "é"]


# This notices an attempt to import pandas, whether it is installed or not.
WITHOUT_PANDAS = """
import sys, numpy as np, pyarrow as pa, fastcolor_ooc

class Guard:
    def find_spec(self, name, *rest):
        if name == "pandas":
            raise SystemExit("pandas was imported")

sys.meta_path.insert(0, Guard())
for columns in ["a,b", "coded,text", "a,links", "huge,a"]:
    for file in ["t.parquet", "t.arrow"]:
        fastcolor_ooc.convert(file, preview=True, columns=columns, skip_bad_lines=True)
fastcolor_ooc.convert([(["x"], [1]), (np.array(["y"]), np.array([2.0]))], preview=True)
for _ in range(2):
    fastcolor_ooc.run("t.parquet", "c.parquet", columns="coded,a", stable=True)
"""


def test_pandas_is_not_imported(tmp_path):
    table = pa.table(
        {
            "a": [1, 2, 3],
            "b": [2.0, None, 1.0],
            "coded": pa.array(["x", "y", "x"]).dictionary_encode(),
            "text": ["y", None, "z"],
            "links": [[2, 3], None, []],
            "huge": pa.array([2**63, 1, 2], pa.uint64()),
        }
    )
    pq.write_table(table, tmp_path / "t.parquet")
    with pa.ipc.new_file(tmp_path / "t.arrow", table.schema) as writer:
        writer.write(table)
    subprocess.run([sys.executable, "-c", WITHOUT_PANDAS], cwd=tmp_path, check=True)

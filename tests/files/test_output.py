import csv
import io

import numpy as np

from kcore_connectors.files import write_cores


def written(vertices, kind):
    stream = io.StringIO(newline="")
    write_cores(stream, np.array(vertices, kind), np.arange(len(vertices)))
    return list(csv.reader(io.StringIO(stream.getvalue(), newline=""), strict=True))


def test_integers_are_written_as_they_are():
    ids = range(-70_000, 5)
    assert written(ids, np.int64) == [["vertex", "core"], *([str(v), str(n)] for n, v in enumerate(ids))]


def test_formulas_stay_text_and_stay_distinct():
    ids = ["=1+1", "+x", "-017", "@SUM(A1)", " =x", "\tx", "\r=x", "'=1+1"]
    assert [row[0] for row in written(ids, object)[1:]] == [f"'{vertex}" for vertex in ids]


def test_other_ids_come_back_from_a_csv_reader():
    ids = [-5, "a,b", 'say "hi"', "two\nlines", "a;=b", "'t Hooft", "Zoë", " padded "]
    assert [row[0] for row in written(ids, object)[1:]] == [str(vertex) for vertex in ids]

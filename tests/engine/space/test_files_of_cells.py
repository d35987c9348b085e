"""A file of cells, as the commands take it for a region."""

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.inputs.cells import read_cells

CELLS = [[1200, 4], [3, 5]]


@pytest.mark.parametrize(
    "text",
    [
        "1200,4\n3,5\n",
        "sep=,\n1200,4\n3,5\n",
        "# chosen\n1.2e3 4.0\n3.0 5.0\n",
        "Harbours\n\nrow;column\n1200;4\n3;5\n",
        ",0,1\n0,1200,4\n1,3,5\n",
        "#7,7\n1200,4\n3,5\n",
        '"i" "j"\n"2" 1200 4\n"5" 3 5\n',
        "1200.000,4.000\n3.000,5.000\n",
        ",i,j\n0,1200,4\n1,3,5\n",
        "density,Cell 1,Cell 0\n0.25,4,1200\n0.5,5,3\n",
    ],
)
def test_cells_as_people_save_them(text, tmp_path):
    (file := tmp_path / "cells.csv").write_text(text)
    assert read_cells(file) == CELLS


def test_a_title_over_cells_in_a_line_makes_no_labels_of_them(tmp_path):
    (file := tmp_path / "cells.csv").write_text("Harbour\n3,4\n4,4\n5,4\n")
    assert read_cells(file) == [[3, 4], [4, 4], [5, 4]]


@pytest.mark.parametrize("kind", [int, float])
def test_cells_in_an_array(kind, tmp_path):
    np.save(file := tmp_path / "cells.npy", np.array(CELLS, kind))
    assert read_cells(file) == CELLS


@pytest.mark.parametrize(
    ("text", "says"),
    [("i;j\n1.000;4\n3;5\n", "thousands"), ("i,j\n1,4\n3,\n", "line 3: .*missing"), ("1.5,4\n3,5\n", "whole numbers")],
)
def test_cells_that_could_be_misread_are_refused(text, says, tmp_path):
    (file := tmp_path / "cells.csv").write_text(text)
    with pytest.raises(uq.UnreadableData, match=says):
        read_cells(file)

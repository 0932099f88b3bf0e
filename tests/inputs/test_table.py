"""Tables that are not about prices."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from cosim.inputs.numbers import read_numbers
from cosim.inputs.table import read_table

Write = Callable[..., Path]


def test_no_header(write: Write) -> None:
    table = read_table(write("41000;1.234,5\n41001;n/a\n41002;1 000\n"))
    assert table.header == ("column 1", "column 2")
    np.testing.assert_array_equal(read_numbers(table, 1), [1234.5, np.nan, 1000])


def test_row_numbers_without_a_heading(write: Write) -> None:
    table = read_table(write('"date","room"\n"1","2015-02-04 17:51",20\n"2","2015-02-04 17:52",21\n'))
    assert table.header == ("column 1", "date", "room")


def test_rows_that_begin_with_a_name(write: Write) -> None:
    table = read_table(write("Requests\nname,start,reward\n\npeak,2024-01-15 17:00,3\n"))
    assert (table.title, table.header, table.lines) == ("Requests", ("name", "start", "reward"), [4])


def test_another_column_settles_the_decimal_mark(write: Write) -> None:
    assert read_numbers(read_table(write("power;room\n1.234;20,5\n")), 0).tolist() == [1234]

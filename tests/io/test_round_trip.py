import io

import pytest

from mcssa_framework import read_series
from random_tables import random_table


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_a_random_table_in_a_random_layout_is_read_back(first):
    for seed in range(first, first + 50):
        table = random_table(seed)
        series = read_series(io.BytesIO(table.text.encode()), **table.options)
        assert table.is_read_as(series), f"seed {seed}:\n{table.text}"

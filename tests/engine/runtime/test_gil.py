import numpy as np
from hypothesis import given, settings, strategies as st

from ulamquest.engine.runtime.parallel import gil


@settings(max_examples=30)
@given(st.lists(st.sampled_from([0, 1, 2, 3, 1 << 18, 1 << 19, (1 << 19) + 1]), max_size=6))
def test_repeating_in_stretches(counts):
    values, counts = np.arange(len(counts), dtype=np.int8), np.array(counts, np.int64)
    np.testing.assert_array_equal(gil.repeat_in_chunks(values, counts), np.repeat(values, counts), strict=True)

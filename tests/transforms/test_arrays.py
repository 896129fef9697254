import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from heliograph.transforms.arrays import Groups

ROWS = st.lists(st.tuples(st.integers(0, 3), st.integers(-9, 9) | st.just(np.nan), st.booleans()), max_size=30)


@given(ROWS)
def test_groups_sum_count_and_find_medians_as_pandas_does(rows):
    table = pd.DataFrame(rows, columns=["group", "value", "chosen"]).astype(
        {"group": int, "value": float, "chosen": bool}
    )
    groups, values, chosen = Groups(table["group"].to_numpy(), 4), table["value"].to_numpy(), table["chosen"].to_numpy()
    every, some = (one.groupby("group")["value"] for one in (table, table[chosen]))
    np.testing.assert_array_equal(groups.sums(np.nan_to_num(values)), every.sum().reindex(range(4), fill_value=0))
    np.testing.assert_array_equal(groups.count_of(chosen), some.size().reindex(range(4), fill_value=0))
    np.testing.assert_array_equal(groups.medians(values, chosen), some.median().reindex(range(4)))

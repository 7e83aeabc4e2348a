import numpy as np
import pytest

from flocksat.api.options import make_settings
from flocksat.portfolio.cluster.gpu_sharing import allot


@pytest.mark.parametrize(
    ("views", "options", "expected"),
    [
        ([[7, 0], [8, 0]], {}, [(0,), (0,)]),
        ([[7, 8], [7, 8]], {}, [(0,), (1,)]),
        ([[7, 8], [8, 7]], {}, [(0,), (0,)]),
        ([[7, 8], [7, 0]], {}, [(1,), (0,)]),
        ([[7, 0], [7, 0]], {}, [(0,), ()]),
        ([[7, 0], [7, 0]], {"backend": "gpu"}, [(0,), (0,)]),
        ([[7, 0], [0, 0]], {}, [(0,), None]),
        ([[7, 0], [7, 8]], {"devices": (0, 1)}, [None, (1,)]),
    ],
)
def test_each_gpu_falls_to_one_rank_that_sees_it(views, options, expected):
    assert [allot(np.array(views), rank, make_settings(**options)) for rank in (0, 1)] == expected

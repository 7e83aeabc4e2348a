"""What numba-cuda needs before it is imported."""

# Python imports this at its start only if numba-cuda is in a site folder, and not on PYTHONPATH.
import _numba_cuda_redirector  # noqa: F401
import numpy as np

# numba-cuda 0.30 looks up this name, which numpy 2.5 has dropped.
vars(np).setdefault("row_stack", np.vstack)

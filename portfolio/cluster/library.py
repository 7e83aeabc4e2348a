"""The MPI library that mpi4py finds, looked at without starting it."""

import contextlib


def library_version() -> str:
    """Raises ImportError or RuntimeError if there is none. MPI cannot be started afterwards."""
    import mpi4py

    mpi4py.rc.initialize = False
    from mpi4py import MPI

    return str(MPI.Get_library_version()).strip("\0")


def srun_type(version: str) -> str:
    """What `srun --mpi` must be given for the ranks to find each other."""
    if "CRAY MPICH" in version.upper():
        return "cray_shasta"
    needs_pmix = "Open MPI" in version or "--with-pmix" in version or "--with-pmi=pmix" in version
    return "pmix" if needs_pmix else "pmi2"


def srun_option() -> str:
    with contextlib.suppress(ImportError, RuntimeError):
        return f"srun --mpi={srun_type(library_version())}"
    return "srun --mpi=pmi2 (for MPICH) or --mpi=pmix (for Open MPI)"

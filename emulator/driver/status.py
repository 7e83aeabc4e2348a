"""CUDA's status codes. The driver and the runtime give each of these the same number."""

import enum


class Status(enum.IntEnum):
    """By the driver's names, less `CUDA_ERROR_`."""

    SUCCESS = 0
    INVALID_VALUE = 1
    OUT_OF_MEMORY = 2
    NOT_INITIALIZED = 3
    DEINITIALIZED = 4
    DEVICE_UNAVAILABLE = 46
    NO_DEVICE = 100
    INVALID_DEVICE = 101
    INVALID_CONTEXT = 201
    NO_BINARY_FOR_GPU = 209
    FILE_NOT_FOUND = 301
    INVALID_HANDLE = 400
    NOT_FOUND = 500
    NOT_READY = 600
    ILLEGAL_ADDRESS = 700
    LAUNCH_OUT_OF_RESOURCES = 701
    LAUNCH_TIMEOUT = 702
    ILLEGAL_INSTRUCTION = 715
    MISALIGNED_ADDRESS = 716
    LAUNCH_FAILED = 719
    UNKNOWN = 999


# After one of these, every call that needs the context fails with it.
STICKY = frozenset({226, 700, 702, 710, 714, 715, 716, 717, 718, 719, 721, 810, 911})


class Refused(Exception):
    """A call fails for a reason of its own."""

    def __init__(self, status: int) -> None:
        self.status = status


class Unwell(Refused):
    """The driver cannot start, the device cannot be opened, or an earlier launch has failed.
    Any call may report that."""


def require(condition: object, status: Status = Status.INVALID_VALUE) -> None:
    if not condition:
        raise Refused(status)

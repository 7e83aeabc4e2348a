"""`cupy.cuda.Device`, and the functions of `cupy.cuda.runtime` that describe devices."""

from typing import Any, Self

from emulator.cupy_stand_in.cards import all_cards, card, current_card, current_number, make_current
from emulator.cupy_stand_in.likeness import like, real

REGISTERS, SHARED_BYTES, SHARED_BYTES_A_BLOCK = 1 << 16, 164 << 10, 163 << 10
_runtime = real.cuda.runtime


class Device:
    @like(real.cuda.Device)
    def __init__(self, device: int | None = None) -> None:
        self.id = current_number() if device is None else int(device)

    @like(real.cuda.Device.use)
    def use(self) -> Self:
        make_current(self.id)
        return self

    @property
    def attributes(self) -> dict[str, int]:
        """The keys are the runtime module's cudaDevAttr constants (cupy/cuda/device.pyx)."""
        described = card(self.id)
        known = {
            "MultiProcessorCount": described.multiprocessors,
            "MaxThreadsPerMultiProcessor": described.threads,
            "MaxRegistersPerMultiprocessor": REGISTERS,
            "MaxSharedMemoryPerMultiprocessor": SHARED_BYTES,
            "MaxSharedMemoryPerBlockOptin": SHARED_BYTES_A_BLOCK,
            "MaxBlocksPerMultiprocessor": 32,
            "ComputeCapabilityMajor": described.architecture[0],
            "ComputeCapabilityMinor": described.architecture[1],
        }
        return {key: value for key, value in known.items() if f"cudaDevAttr{key}" in vars(_runtime)}


@like(_runtime.getDeviceCount)
def getDeviceCount() -> int:
    return len(all_cards())


@like(_runtime.getDevice)
def getDevice() -> int:
    return current_number()


@like(_runtime.getDeviceProperties)
def getDeviceProperties(device: int) -> dict[str, Any]:
    """Some of the keys in cupy_backends/cuda/api/runtime.pyx. Cython turns the `char` arrays of
    the name and the UUID into bytes that end at the first zero."""
    described = card(device)
    return {
        "name": described.name.encode(),
        "major": described.architecture[0],
        "minor": described.architecture[1],
        "uuid": bytes.fromhex(described.uuid).partition(b"\0")[0],
    }


@like(_runtime.deviceGetPCIBusId)
def deviceGetPCIBusId(device: int) -> str:
    return f"0000:{card(device).uuid[-2:]}:00.0"


@like(_runtime.memGetInfo)
def memGetInfo() -> tuple[int, int]:
    return current_card().memory - current_card().used, current_card().memory

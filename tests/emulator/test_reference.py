"""The made-up driver against NVIDIA's API reference, which is made from its headers' comments."""

import random
import re
import shutil
import subprocess

import pytest

from emulator.architectures import ARCHITECTURES
from emulator.driver import driver_api, library, runtime_api
from emulator.driver.calls import CALLS
from emulator.driver.status import STICKY, Status

pytestmark = pytest.mark.skipif(
    bool(library.why_unavailable()), reason=f"{library.why_unavailable()}"
)


@pytest.fixture(scope="module")
def reference():
    names = "cuda.h", "driver_types.h", "cuda_runtime_api.h"
    return "\n".join((library.headers() / name).read_text(errors="replace") for name in names)


@pytest.fixture(scope="module")
def numbers(reference):
    found = re.findall(
        r"^(?: +|#define )(cuda\w+|CU\w+)\s+=?\s*(\d+|0x\w+)\b", reference, re.MULTILINE
    )
    return {name: int(value, 0) for name, value in found}


def comment_before(reference, declaration):
    end = re.search(declaration, reference, re.MULTILINE).start()
    return reference[reference.rindex("/**", 0, end) : end]


def test_each_call_fails_only_as_the_reference_allows(reference, numbers):
    for name in library.answered_calls():
        comment = comment_before(reference, rf"^(extern|CUresult).*API {name}\(")
        returned = re.search(r"\\return(.*?)(\\note|\\sa)", comment, re.DOTALL)[1]
        allowed = {numbers.get(each) for each in re.findall(r"::(cuda\w+|CUDA_\w+)", returned)}
        assert set(CALLS[name].errors) <= allowed, name


def test_the_sticky_errors_are_those_that_leave_the_context_unusable(reference, numbers):
    def is_final(name):
        words = comment_before(reference, rf"^ +{name}\s+=").replace("*", " ").split()
        return re.search("terminated and relaunched|cannot be used anymore", " ".join(words))

    errors = [name for name in numbers if name.startswith("CUDA_ERROR_")]
    assert {numbers[name] for name in errors if is_final(name)} == STICKY


def test_the_numbers_are_nvidias(numbers):
    ours = {f"CUDA_ERROR_{status.name}": status for status in Status if status}
    ours |= {
        "cudaDevAttrMultiProcessorCount": runtime_api.MULTIPROCESSORS,
        "cudaDevAttrMaxThreadsPerMultiProcessor": runtime_api.THREADS,
        "cudaDevAttrMaxRegistersPerMultiprocessor": runtime_api.REGISTERS,
        "cudaDevAttrMaxSharedMemoryPerMultiprocessor": runtime_api.SHARED_BYTES,
        "cudaDevAttrMaxSharedMemoryPerBlockOptin": runtime_api.SHARED_BYTES_A_BLOCK,
        "cudaDevAttrClockRate": runtime_api.KILOHERTZ,
        "cudaDevAttrMaxBlocksPerMultiprocessor": runtime_api.BLOCKS,
        "cudaDevAttrReservedSharedMemoryPerBlock": runtime_api.RESERVED_BYTES,
        "CU_FUNC_ATTRIBUTE_PREFERRED_SHARED_MEMORY_CARVEOUT": driver_api.CARVE_OUT,
        "cudaMemcpyHostToDevice": runtime_api.TO_DEVICE,
        "cudaMemcpyDeviceToHost": runtime_api.TO_HOST,
        "cudaStreamNonBlocking": runtime_api.NON_BLOCKING,
        "CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES": driver_api.STATIC_SHARED_BYTES,
        "CU_FUNC_ATTRIBUTE_NUM_REGS": driver_api.NUM_REGISTERS,
        "CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES": driver_api.MOST_DYNAMIC_SHARED_BYTES,
    }
    assert ours == {name: numbers[name] for name in ours}


OCCUPANCY = """
#include <cstdio>
#include <cuda_occupancy.h>
int main() {
    cudaOccDeviceProp device;  cudaOccFuncAttributes kernel;  cudaOccDeviceState state;
    cudaOccResult result;
    device.maxThreadsPerBlock = kernel.maxThreadsPerBlock = 1024;
    device.regsPerBlock = device.regsPerMultiprocessor = 65536;
    device.warpSize = 32, device.numSms = 1, device.sharedMemPerBlock = 48 << 10;
    kernel.shmemLimitConfig = FUNC_SHMEM_LIMIT_OPTIN;
    for (int threads, shared; scanf(
        "%d %d %d %zu %zu %zu %d %d %d", &device.computeMajor, &device.computeMinor,
        &device.maxThreadsPerMultiprocessor, &device.sharedMemPerMultiprocessor,
        &device.sharedMemPerBlockOptin, &device.reservedSharedMemPerBlock,
        &threads, &kernel.numRegs, &shared) == 9;) {
        kernel.maxDynamicSharedSizeBytes = device.sharedMemPerBlockOptin;
        cudaOccMaxActiveBlocksPerMultiprocessor(&result, &device, &kernel, &state, threads, shared);
        printf("%d ", result.activeBlocksPerMultiprocessor);
    }
}
"""


@pytest.mark.skipif(not shutil.which("c++"), reason="NVIDIA's calculator needs a C++ compiler")
def test_occupancy_is_that_of_nvidias_calculator(tmp_path):
    (tmp_path / "o.cpp").write_text(OCCUPANCY)
    subprocess.run(["c++", f"-I{library.headers()}", "o.cpp", "-o", "o"], cwd=tmp_path, check=True)
    rng, lines, ours = random.Random(0), [], []
    for architecture, holds in ARCHITECTURES.items():
        for _ in range(500 * (architecture >= (7, 0))):
            kernel = (
                32 * rng.randint(1, 8),
                rng.randint(16, 255),
                rng.choice([0, 1, 4]) * rng.randrange(9000),
            )
            sizes = holds.shared_bytes, holds.shared_bytes_a_block, holds.reserved_bytes
            lines.append(" ".join(map(str, (*architecture, holds.threads, *sizes, *kernel))))
            ours.append(holds.resident_blocks(*kernel))
    theirs = subprocess.check_output(tmp_path / "o", input="\n".join(lines), text=True)
    assert list(map(int, theirs.split())) == ours

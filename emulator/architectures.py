"""What a multiprocessor of each architecture holds, by NVIDIA's programming guide."""

from typing import NamedTuple

from emulator.ptx import LANES

REGISTERS = 1 << 16
_SCHEDULERS = 4
_REGISTER_UNIT = 256


class Architecture(NamedTuple):
    """A block's shared memory is granted in `shared_unit`s, with `reserved_bytes` on top.
    `hertz` is the peak clock of the card that a row names."""

    threads: int
    blocks: int
    shared_bytes: int
    shared_unit: int
    reserved_bytes: int
    hertz: int
    most_bytes_a_block: int | None = None

    @property
    def shared_bytes_a_block(self) -> int:
        return self.most_bytes_a_block or self.shared_bytes - self.reserved_bytes

    def resident_blocks(self, threads: int, registers: int, shared: int) -> int:
        """Of a kernel with that many threads in a block, and registers in a thread."""
        warps = -(-threads // LANES)
        units = -(-max(registers, 1) * LANES // _REGISTER_UNIT)
        by_registers = REGISTERS // _SCHEDULERS // (units * _REGISTER_UNIT) * _SCHEDULERS // warps
        granted = -(-(shared + self.reserved_bytes) // self.shared_unit) * self.shared_unit
        by_memory = self.shared_bytes // granted if granted else self.blocks
        return min(self.threads // LANES // warps, self.blocks, by_registers, by_memory)


ARCHITECTURES = {
    (3, 7): Architecture(2048, 16, 112 << 10, 256, 0, 875_000_000, 48 << 10),  # K80
    (6, 0): Architecture(2048, 32, 64 << 10, 256, 0, 1_480_000_000, 48 << 10),  # P100
    (7, 0): Architecture(2048, 32, 96 << 10, 256, 0, 1_530_000_000),  # V100
    (7, 5): Architecture(1024, 16, 64 << 10, 256, 0, 1_590_000_000),  # T4
    (8, 0): Architecture(2048, 32, 164 << 10, 128, 1024, 1_410_000_000),  # A100
    (8, 6): Architecture(1536, 16, 100 << 10, 128, 1024, 1_740_000_000),  # A40
    (8, 9): Architecture(1536, 24, 100 << 10, 128, 1024, 2_520_000_000),  # L40S
    (9, 0): Architecture(2048, 32, 228 << 10, 128, 1024, 1_980_000_000),  # H100
    (10, 0): Architecture(2048, 32, 228 << 10, 128, 1024, 1_965_000_000),  # B200
}

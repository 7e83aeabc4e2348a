"""What the emulator reads from a cubin: the PTX that was assembled, and the assembler's choices."""

import io
import struct
from typing import NamedTuple

from elftools.elf.elffile import ELFFile

_REGISTER_COUNT, _FRAME_SIZE = 0x2F, 0x11  # EIATTR_REGCOUNT and EIATTR_FRAME_SIZE
_SIZED_ATTRIBUTE = 4


class Cubin(NamedTuple):
    """A kernel that spills has `frame_bytes`."""

    ptx: str
    architecture: tuple[int, int]
    registers: int
    frame_bytes: int


def read_cubin(code: bytes) -> Cubin:
    elf = ELFFile(io.BytesIO(code))
    sections = {section.name: section.data() for section in elf.iter_sections()}
    (ptx,) = (data for name, data in sections.items() if name.startswith(".nv_debug_ptx_txt"))
    # CUDA 13's ELF format moved the architecture up by a byte.
    number = elf["e_flags"] >> 8 * (elf["e_ident"]["EI_ABIVERSION"] >= 8) & 0xFF
    attributes, largest = io.BytesIO(sections[".nv.info"]), {_REGISTER_COUNT: 0, _FRAME_SIZE: 0}
    while head := attributes.read(4):
        form, attribute, size = struct.unpack("<BBH", head)
        value = attributes.read(size if form == _SIZED_ATTRIBUTE else 0)
        if attribute in largest:  # of the kernel, or of a routine that it calls
            largest[attribute] = max(largest[attribute], struct.unpack("<II", value)[1])
    return Cubin(ptx.decode().replace("\0", "\n"), divmod(number, 10), *largest.values())

"""Decode a kernel's PTX into a table of instructions. What is not known here is refused."""

import enum
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

LANES = 32
_ALL = (1 << 64) - 1


class Op(enum.IntEnum):
    """The order matters: `warp.py` tells the groups apart by their first members."""

    # fmt: off
    (
        MOV, ADD, SUB, MAD, MAD_HIGH, DIV, REM, MIN, MAX, NEG, ABS, AND, OR, XOR, NOT, SHL, SHR,
        POPC, CLZ, BREV, BFIND, BFE, BFI, PRMT, FUNNEL, LOP3, SELP, SETP, TO_FLOAT,
        F_ADD, F_SUB, F_MUL, F_DIV, F_MIN, F_MAX, F_NEG, F_ABS, F_ROUND, F_SETP, TO_INTEGER,
        CLOCK, BRANCH, RETURN,
        LOAD, STORE, ATOMIC,
        SYNC, BALLOT, ANY, ALL, MATCH, SHUFFLE,
    ) = range(52)
    # fmt: on


class Space(enum.IntEnum):
    GENERIC, GLOBAL, SHARED = range(3)


class Shuffle(enum.IntEnum):
    IDX, UP, DOWN, BFLY = range(4)


# A comparison is the set of outcomes that make it true.
LESS, EQUAL, GREATER, UNORDERED = 1, 2, 4, 8
_ORDERED = {"lt": 1, "eq": 2, "le": 3, "gt": 4, "ne": 5, "ge": 6}
_COMPARISONS = _ORDERED | {f"{name}u": outcomes | UNORDERED for name, outcomes in _ORDERED.items()}

# Where a block's shared memory appears among generic addresses, and where its dynamic part starts.
SHARED_WINDOW, SHARED_START = 0x7F << 48, 1024
# The registers that a warp is started with. The parameters follow them.
SPECIAL = "0", "%tid.x", "%laneid", "%ctaid.x", "%ntid.x", "%nctaid.x", "_"

INSTRUCTION = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("op", "target", "a", "b", "c", "d", "guard", "negated"),
            # Of the operands, and of the result.
            *("bits", "signed", "result_bits"),
            # A comparison, a kind of shuffle, an atomic's operation, or a branch's place.
            "variant",
            *("space", "offset", "alignment"),
            # The cycles until the result is ready. 0 in the later rows of one PTX instruction.
            "latency",
        )
    ]
)


class UnknownInstruction(ValueError):
    pass


class Program(NamedTuple):
    """`text` has each row's PTX. `constants` has each register's first value."""

    name: str
    code: NDArray[Any]
    text: list[str]
    constants: NDArray[np.uint64]
    parameter_bytes: list[int]


_TYPE = r"\.(?P<type>[sub](?:8|16|32|64)|pred)"
_SPACE = r"(?:\.volatile|\.relaxed\.gpu)?(?:\.(?P<space>global|shared))?(?:\.nc)?"
_LABEL = re.compile(r"([\w$]+):(?=\s)")
_DATA = r"(?:\.v[24])?\.(?P<type>[sub](?:8|16|32|64)|f32|f64)"
_PLAIN = "add|sub|div|rem|min|max|neg|abs|and|or|xor|not|shl|shr|popc|clz|brev|bfe|bfi|prmt|selp"
# Each form, and the method of `_Decoder` that takes its groups.
_FORMS = {
    rf"(?P<name>{_PLAIN}){_TYPE}": "plain",
    r"(?P<name>selp)\.(?P<type>f32|f64)": "plain",
    r"shf\.r\.wrap\.b32": "funnel",
    r"(?P<name>lop3)\.(?P<type>b32)": "plain",
    r"bfind\.(?P<shift>shiftamt\.)?(?P<type>u32|u64)": "find_bit",
    r"mov\.(?P<type>[sub](?:16|32|64)|pred|f32|f64)": "move",
    rf"(?:mul|mad)\.(?P<part>lo|hi|wide){_TYPE}": "multiply",
    r"(?P<name>add|sub|mul|div|min|max|neg|abs)(?P<rounded>\.rn)?\.(?P<type>f32|f64)": "real",
    r"setp\.(?P<test>\w+)\.(?P<type>[sub](?:16|32|64)|f32|f64)": "compare",
    rf"cvt\.(?P<to>[su](?:8|16|32|64)){_TYPE}": "convert",
    rf"cvt\.rn\.(?P<to>f64){_TYPE}": "convert",
    r"cvt\.rn\.(?P<to>f32)\.(?P<type>s32|f64)": "convert",
    r"cvt\.rzi\.(?P<to>s32)\.(?P<type>f32)": "convert",
    r"cvt\.rzi\.(?P<to>s64)\.(?P<type>f64)": "convert",
    r"cvta(?P<to>\.to)?\.(?P<space>global|shared)\.u64": "convert_address",
    rf"ld\.param{_TYPE}": "parameter",
    rf"(?P<name>ld|st){_SPACE}{_DATA}": "access",
    rf"(?:atom|red){_SPACE}\.(?P<name>add|min|max|and|or|xor|exch|cas){_TYPE}": "atomic",
    r"bra(?:\.uni)?": "branch",
    r"ret|exit": "leave",
    r"(?:bar\.warp|vote|match|shfl)\.sync.*|match\.any\.sync\.b32": "warp_operation",
}
_WARP_OPERATIONS: dict[str, dict[str, Any]] = {
    "bar.warp.sync": {"op": Op.SYNC},
    "vote.sync.ballot.b32": {"op": Op.BALLOT},
    "vote.sync.any.pred": {"op": Op.ANY},
    "vote.sync.all.pred": {"op": Op.ALL},
    "match.any.sync.b32": {"op": Op.MATCH},
    **{f"shfl.sync.{k.name.lower()}.b32": {"op": Op.SHUFFLE, "variant": k} for k in Shuffle},
}
_ATOMIC_OPS = {"exch": Op.MOV, "cas": Op.SELP}
_LATENCIES = {"ld": 30, "atom": 30, "shfl": 25, "match": 25}
_WIDE_LATENCIES = {"mul": 20, "add": 8}


def _bits(kind: str) -> int:
    return 1 if kind == "pred" else int(kind[1:])


class _Decoder:
    """Each method takes an instruction's operands, and the groups of its form."""

    def __init__(self, text: str) -> None:
        text = re.sub(r"//.*", "", text)
        entry = re.search(r"\.entry\s+([\w$]+)\s*\((.*?)\)[^{]*\{(.*)\}", text, re.DOTALL)
        if not entry or len(re.findall(r"\.(?:entry|func)\b", text)) > 1:
            raise UnknownInstruction("the PTX must hold one kernel and no other function")
        self.name, self._body = entry[1], entry[3]
        declared = re.findall(r"\.param \.(\w+) ([\w$]+)", entry[2])
        self.parameters = {name: _bits(kind) // 8 for kind, name in declared}
        self._dynamic_shared = re.findall(r"\.extern \.shared .*?(\w+)\[\]", text)
        self.registers = {name: place for place, name in enumerate((*SPECIAL, *self.parameters))}
        self.constants: dict[int, int] = {0: 0}
        self._widths: dict[str, int] = {}
        self.rows: list[dict[str, Any]] = []
        self.text: list[str] = []

    def decode(self) -> None:
        labels = {}
        for statement in self._body.split(";"):
            for label in _LABEL.findall(statement):
                labels[label] = len(self.rows)
            statement = " ".join(_LABEL.sub("", statement).lstrip("{} \t\n").split())
            if declared := re.fullmatch(r"\.reg \.(\w+) (.*)", statement):
                for name in re.findall(r"%?[a-z_]\w*", declared[2]):
                    self._widths[name] = _bits(declared[1])
            elif statement and not statement.startswith(".pragma"):
                self._instruction(statement)
        for row in self.rows:
            if row["op"] == Op.BRANCH:
                row["variant"] = labels[row["variant"]]

    def _instruction(self, statement: str) -> None:
        parts: Any = re.fullmatch(r"(?:@(!?)(\S+) )?(\S+) ?(.*)", statement)
        negated, guard, self._opcode, rest = parts.groups()
        operands = re.findall(r"\{.*?\}|[^, ]+", rest)
        first = len(self.rows)
        try:
            found, method = next(
                (m, method)
                for form, method in _FORMS.items()
                if (m := re.fullmatch(form, self._opcode))
            )
            getattr(self, method)(operands, **found.groupdict())
        except (StopIteration, KeyError):
            raise UnknownInstruction(f"the emulator does not know '{statement}'") from None
        for row in self.rows[first:]:
            row |= {"guard": self._register(guard) if guard else 0, "negated": bool(negated)}
            self.text.append(statement)
        name = self._opcode.partition(".")[0]
        slow = _WIDE_LATENCIES if self._opcode.endswith("64") else {}
        self.rows[first]["latency"] = _LATENCIES.get(name, slow.get(name, 4))

    def _width(self, register: str) -> int:
        return self._widths.get(register) or self._widths[register.rstrip("0123456789")]

    def _register(self, operand: str) -> int:
        """A constant gets a register too."""
        if operand not in self.registers:
            place = len(self.registers)
            if operand in self._dynamic_shared:
                self.constants[place] = SHARED_START
            elif re.fullmatch(r"0[dD]\w{16}|0[fF]\w{8}|-?(0[xX]\w+|\d+)U?", operand):
                digits = re.sub("^0[dDfF]", "0x", operand).rstrip("U")
                self.constants[place] = int(digits, 0) & _ALL
            else:
                self._width(operand)  # it must have been declared
            self.registers[operand] = place
        return self.registers[operand]

    def _emit(self, op: Op, operands: list[str], kind: str = "b64", **fields: Any) -> None:
        places = dict(
            zip(("target", "a", "b", "c", "d"), map(self._register, operands), strict=False)
        )
        shape = {"bits": _bits(kind), "signed": kind[0] == "s", "result_bits": _bits(kind)}
        self.rows.append({"op": op, **places, **shape, **fields})

    def plain(self, operands: list[str], name: str, type: str) -> None:
        self._emit(Op[name.upper()], operands, type)

    def funnel(self, operands: list[str]) -> None:
        self._emit(Op.FUNNEL, operands, "b32")

    def find_bit(self, operands: list[str], shift: str | None, type: str) -> None:
        self._emit(Op.BFIND, operands, type, result_bits=32, variant=bool(shift))

    def move(self, operands: list[str], type: str) -> None:
        target, source = operands
        half = str(_bits(type) // 2)
        if source in ("%clock", "%clock64"):
            self._emit(Op.CLOCK, [target], type)
        elif source.startswith("{"):
            low, high = self._vector(source, 2)
            self._emit(Op.BFI, [target, high, low, half, half], type)
        elif target.startswith("{"):
            for part, start in zip(self._vector(target, 2), ("0", half), strict=True):
                self._emit(Op.BFE, [part, source, start, half], type)
        else:
            self._emit(Op.MOV, operands, type)

    def _vector(self, operand: str, *sizes: int) -> list[str]:
        parts = re.findall(r"[^{}, ]+", operand)
        return dict.fromkeys(sizes, parts)[len(parts)]

    def multiply(self, operands: list[str], part: str, type: str) -> None:
        result_bits = _bits(type) * (2 if part == "wide" else 1)
        self._emit(Op.MAD_HIGH if part == "hi" else Op.MAD, operands, type, result_bits=result_bits)

    def real(self, operands: list[str], name: str, rounded: str | None, type: str) -> None:
        if name == "mul" and not rounded:  # the assembler may fuse it, which rounds differently
            raise KeyError(name)
        self._emit(Op[f"F_{name.upper()}"], operands, type)

    def compare(self, operands: list[str], test: str, type: str) -> None:
        op, tests = (Op.F_SETP, _COMPARISONS) if type[0] == "f" else (Op.SETP, _ORDERED)
        self._emit(op, operands, type, variant=tests[test], result_bits=1)

    def convert(self, operands: list[str], to: str, type: str) -> None:
        if type[0] == "f":
            op = Op.F_ROUND if to[0] == "f" else Op.TO_INTEGER
        else:
            op = Op.TO_FLOAT if to[0] == "f" else Op.MOV
        self._emit(op, operands, type, result_bits=_bits(to))
        if _bits(to) < self._width(operands[0]):
            target = operands[0]
            self._emit(Op.MOV, [target, target], to, result_bits=self._width(target))

    def convert_address(self, operands: list[str], to: str | None, space: str) -> None:
        window = SHARED_WINDOW if space == "shared" else 0
        self._emit(Op.SUB if to else Op.ADD, [*operands, str(window)])

    def parameter(self, operands: list[str], type: str) -> None:
        target, name = operands[0], operands[1].strip("[]")
        if name not in self.parameters:
            raise KeyError(name)
        self._emit(Op.MOV, [target, name], type, result_bits=self._width(target))

    def _place(self, operand: str, space: str | None) -> tuple[str, dict[str, int]]:
        base, _, offset = operand.strip("[]").partition("+")
        return base, {"space": Space[(space or "generic").upper()], "offset": int(offset or 0)}

    def access(self, operands: list[str], name: str, space: str | None, type: str) -> None:
        address, data = operands[::-1] if name == "ld" else operands
        base, place = self._place(address, space)
        parts, size = self._vector(data, 1, 2, 4), _bits(type) // 8
        if base in parts[:-1]:
            raise KeyError(base)
        for number, part in enumerate(parts):
            place["alignment"] = size if number else size * len(parts)
            if name == "ld":
                self._emit(Op.LOAD, [part, base], type, result_bits=self._width(part), **place)
            else:
                self._emit(Op.STORE, ["_", base, part], type, **place)
            place["offset"] += size

    def atomic(self, operands: list[str], space: str | None, name: str, type: str) -> None:
        target, address, *values = ["_"] * self._opcode.startswith("red") + operands
        base, place = self._place(address, space)
        place |= {"variant": _ATOMIC_OPS[name] if name in _ATOMIC_OPS else Op[name.upper()]}
        self._emit(Op.ATOMIC, [target, base, *values], type, alignment=_bits(type) // 8, **place)

    def branch(self, operands: list[str]) -> None:
        self._emit(Op.BRANCH, ["_"], variant=operands[0])

    def leave(self, operands: list[str]) -> None:
        self._emit(Op.RETURN, ["_"])

    def warp_operation(self, operands: list[str]) -> None:
        """`d` is the mask of members. A shuffle's `offset` is the register of its second result."""
        fields: dict[str, Any] = dict(_WARP_OPERATIONS[self._opcode])
        *rest, members = operands
        target, _, in_range = (rest[0] if rest else "_").partition("|")
        fields |= {"d": self._register(members), "offset": self._register(in_range or "_")}
        self._emit(fields.pop("op"), [target, *rest[1:]], "b32", **fields)


def decode(text: str) -> Program:
    decoder = _Decoder(text)
    decoder.decode()
    names = INSTRUCTION.names or ()
    code = np.array([tuple(int(row.get(n, 0)) for n in names) for row in decoder.rows], INSTRUCTION)
    # A register that is read before it is written holds rubbish.
    constants = np.full(len(decoder.registers), 0xA5A5A5A5A5A5A5A5, np.uint64)
    for place, value in decoder.constants.items():
        constants[place] = value
    return Program(decoder.name, code, decoder.text, constants, list(decoder.parameters.values()))

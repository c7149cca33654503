"""Flattens a PyTensor graph into a `Program`, working out at once all that is constant."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.random.op import RNGConsumerOp

from bayesproj.engine import codes
from bayesproj.engine.ops import Structured
from bayesproj.engine.program import Program, Slots, Value, block, broadcast


class NotCovered(Exception):
    """The graph has an operation that the kernel lacks."""


_DIRECT = {
    "Add": codes.ADD, "Sub": codes.SUB, "Mul": codes.MUL, "TrueDiv": codes.DIV,
    "Exp": codes.EXP, "Log": codes.LOG, "Log1p": codes.LOG1P, "Expm1": codes.EXPM1,
    "Sqrt": codes.SQRT, "Sigmoid": codes.SIGMOID, "Softplus": codes.SOFTPLUS, "Tanh": codes.TANH,
    "Erfc": codes.ERFC, "GammaLn": codes.GAMMALN, "Abs": codes.ABS, "Pow": codes.POWER,
    "Maximum": codes.MAXIMUM, "Minimum": codes.MINIMUM, "Switch": codes.SWITCH,
    "GammaInc": codes.GAMMAINC, "GammaIncC": codes.GAMMAINCC, "BetaInc": codes.BETAINC,
    "LT": codes.LESS, "LE": codes.LESS_EQUAL, "EQ": codes.EQUAL, "NEQ": codes.NOT_EQUAL,
    "AND": codes.MINIMUM, "OR": codes.MAXIMUM,
}  # fmt: skip
_ASSOCIATIVE = {"Add", "Mul", "Maximum", "Minimum", "AND", "OR"}
_ZERO, _ONE = np.array(0.0), np.array(1.0)
_REWRITTEN: dict[str, Callable[..., tuple[Any, ...]]] = {
    "Neg": lambda x: (codes.SUB, _ZERO, x),
    "Sqr": lambda x: (codes.MUL, x, x),
    "Reciprocal": lambda x: (codes.DIV, _ONE, x),
    "GT": lambda x, y: (codes.LESS, y, x),
    "GE": lambda x, y: (codes.LESS_EQUAL, y, x),
    "Invert": lambda x: (codes.EQUAL, x, _ZERO),
    "IsNan": lambda x: (codes.NOT_EQUAL, x, x),
}
# These only move numbers about, so they can be run on addresses. The rest of their inputs are
# shapes and indices, which must be constant.
_MOVERS = {
    "DimShuffle": 1, "Reshape": 1, "Subtensor": 1, "AdvancedSubtensor": 1, "AdvancedSubtensor1": 1,
    "Alloc": 1, "SpecifyShape": 1, "Repeat": 1, "JoinDims": 1, "SplitDims": 1,
}  # fmt: skip
_UNCHANGED = {"ViewOp", "DeepCopyOp", "ScalarFromTensor", "TensorFromScalar", "Identity"}


def trace(program: Program, outputs: list[Variable], given: dict[Variable, Value]) -> list[Value]:
    """Add the instructions for `outputs` to the program, and return where each will be."""
    values = dict(given)

    def value_of(variable: Variable) -> Value:
        if variable in values:
            return values[variable]
        if isinstance(variable, Constant):
            return variable.data
        if isinstance(variable, SharedVariable):
            return variable.get_value()
        raise NotCovered(f"{variable} has no value")

    with np.errstate(all="ignore"):
        for node in toposort(outputs, blockers=list(given)):
            results = _apply(program, node, [value_of(variable) for variable in node.inputs])
            values.update(zip(node.outputs, results, strict=True))
    return [value_of(output) for output in outputs]


def _apply(program: Program, node: Apply, inputs: list[Any]) -> list[Value]:
    op, name = node.op, type(node.op).__name__
    constant = not any(isinstance(value, Slots) for value in inputs)
    if isinstance(op, RNGConsumerOp):
        raise NotCovered(f"{op} is random")
    if isinstance(op, Structured) and not constant:
        return [_structured(program, op.name, *inputs)]
    if isinstance(op, OpFromGraph):
        return trace(program, op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
    if type(getattr(op, "core_op", op)).__name__ == "Dot":
        return [inputs[0] @ inputs[1] if constant else _matmul(program, *inputs)]
    if isinstance(op, CheckParameterValue):
        return [_checked(program, inputs[0], inputs[1:])]
    if constant:
        return _perform(node, inputs)
    if isinstance(op, Elemwise):
        return [_elementwise(program, node, inputs)]
    if isinstance(op, CAReduce):
        return [_reduce(program, op, inputs[0].at)]
    if name == "CumOp":
        return [_accumulate(program, op, inputs[0].at)]
    if name in ("Shape", "Shape_i"):
        return _perform(node, [inputs[0].at])
    if name in _UNCHANGED or (name in ("Assert", "CheckAndRaise") and _all_hold(inputs[1:])):
        return [inputs[0]]
    return _move(program, node, inputs)


def _perform(node: Apply, inputs: list[Any]) -> list[Any]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    try:
        node.op.perform(node, inputs, storage)
    except NotImplementedError as error:
        raise NotCovered(str(node.op)) from error
    return [cell[0] for cell in storage]


def _all_hold(conditions: list[Value]) -> bool:
    return all(not isinstance(holds, Slots) and np.all(holds) for holds in conditions)


def _checked(program: Program, logp: Value, conditions: list[Value]) -> Value:
    """As in PyMC's sampling, a parameter out of range gives a log density of minus infinity."""
    for holds in conditions:
        if not _all_hold([holds]):
            logp = program.elementwise(codes.SWITCH, holds, logp, np.array(-np.inf))
    return logp


def _move(program: Program, node: Apply, inputs: list[Any]) -> list[Value]:
    name = type(node.op).__name__
    if name == "MakeVector":
        return [Slots(np.array([program.slots(value) for value in inputs]))]
    if name == "Join":
        moved = [i for i, variable in enumerate(node.inputs) if variable.ndim]
    elif getattr(node.op, "set_instead_of_inc", False):
        moved = [0, 1]
    else:
        moved = list(range(_MOVERS.get(name, 0)))
    if any(isinstance(value, Slots) and i not in moved for i, value in enumerate(inputs)):
        raise NotCovered(str(node.op))
    if moved and node.outputs[0].dtype not in ("float64", "int64") and name == "Join":
        raise NotCovered(f"{node.op} of {node.outputs[0].dtype}")  # too narrow to hold addresses
    addresses = [program.slots(x) if i in moved else x for i, x in enumerate(inputs)]
    return [Slots(np.asarray(at).astype(np.int64)) for at in _perform(node, addresses)]


def _elementwise(program: Program, node: Apply, inputs: list[Any]) -> Value:
    name = type(node.op.scalar_op).__name__
    shape = np.broadcast_shapes(*(value.shape for value in inputs))
    if name in ("AND", "OR", "Invert") and node.outputs[0].dtype != "bool":
        raise NotCovered(f"bitwise {name}")
    if name == "Cast" and not np.can_cast(node.inputs[0].dtype, node.outputs[0].dtype):
        raise NotCovered(str(node.op))
    if name in ("Identity", "Cast", "Second"):
        return broadcast(inputs[-1], shape)
    if name == "Switch" and not isinstance(inputs[0], Slots):
        return Slots(np.where(inputs[0], program.slots(inputs[1]), program.slots(inputs[2])))
    if name == "Pow" and not isinstance(inputs[1], Slots) and np.all(inputs[1] == 2):
        return broadcast(program.elementwise(codes.MUL, inputs[0], inputs[0]), shape)
    if name == "IsInf":
        size = program.elementwise(codes.ABS, inputs[0])
        return program.elementwise(codes.EQUAL, size, np.array(np.inf))
    if name == "Clip":
        raised = program.elementwise(codes.MAXIMUM, inputs[0], inputs[1])
        return program.elementwise(codes.MINIMUM, raised, inputs[2])
    if name in _REWRITTEN:
        return program.elementwise(*_REWRITTEN[name](*inputs))
    if name in _ASSOCIATIVE:
        return reduce(lambda x, y: _combine(program, _DIRECT[name], x, y), inputs)
    if name in _DIRECT:
        return _combine(program, _DIRECT[name], *inputs)
    raise NotCovered(name)


def _combine(program: Program, code: int, *operands: Value) -> Value:
    """An elementwise instruction, unless it only adds zero or multiplies by one."""
    shape = np.broadcast_shapes(*(operand.shape for operand in operands))
    neutral = {codes.ADD: 0, codes.SUB: 0, codes.MUL: 1, codes.DIV: 1}.get(code)
    if neutral is not None:
        for side in (1, 0) if code in (codes.ADD, codes.MUL) else (1,):
            if not isinstance(operands[side], Slots) and np.all(operands[side] == neutral):
                return broadcast(operands[1 - side], shape)
    return program.elementwise(code, *operands)


def _reduce(program: Program, op: CAReduce, at: np.ndarray) -> Slots:
    name = type(op.scalar_op).__name__
    if name not in _ASSOCIATIVE:
        raise NotCovered(str(op))
    axes = tuple(range(at.ndim)) if op.axis is None else op.axis
    kept = [length for axis, length in enumerate(at.shape) if axis not in axes]
    count = int(np.prod([at.shape[axis] for axis in axes]))
    at = np.moveaxis(at, axes, range(-len(axes), 0)).reshape(*kept, count)
    if name == "Add" and count != 1:
        return program.sum_rows(at)
    if not count:
        raise NotCovered(f"{op} of nothing")
    while (half := at.shape[-1] // 2) > 0:
        left, right, odd = np.split(at, [half, 2 * half], axis=-1)
        paired = program.elementwise(_DIRECT[name], Slots(left), Slots(right))
        at = np.concatenate([paired.at, odd], axis=-1)
    return Slots(at[..., 0])


def _accumulate(program: Program, op: Any, at: np.ndarray) -> Slots:
    at = np.moveaxis(at, op.axis, -1)
    if op.mode == "add":
        running = _structured(program, "recurrence", np.ones(at.shape), Slots(at))
    else:
        seed = np.concatenate([at[..., :1], program.slots(np.zeros(at[..., 1:].shape))], axis=-1)
        running = _structured(program, "recurrence", Slots(at), Slots(seed))
    return Slots(np.moveaxis(running.at, -1, op.axis))


def _structured(program: Program, name: str, a: Value, b: Value) -> Slots:
    if name == "log_rising":
        return program.elementwise(codes.LOG_RISING, a, b)
    n = a.shape[-1]
    count = int(np.prod(a.shape[:-1]))
    if name == "recurrence":
        return block(program.emit(codes.RECURRENCE, [a, b], [count, n], count * n), a.shape)
    rows = zip(*(program.slots(x).reshape(count, n) for x in (a, b)), strict=True)
    starts = [
        program.emit(codes.EVENT_MATRIX, [Slots(x), Slots(y)], [n], 2 * n * n) for x, y in rows
    ]
    return Slots(np.stack([block(start, (n, n)).at for start in starts]).reshape(*a.shape, n))


def _matmul(program: Program, left: Value, right: Value) -> Slots:
    a, b = program.slots(left), program.slots(right)
    batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    (n, m), k = a.shape[-2:], b.shape[-1]
    if b.size == m * k:  # one right-hand matrix for the whole batch: a single product
        rows = n * int(np.prod(batch))
        return block(
            program.emit(codes.MATMUL, [left, right], [rows, m, k], rows * k), (*batch, n, k)
        )
    a, b = np.broadcast_to(a, (*batch, n, m)), np.broadcast_to(b, (*batch, m, k))
    parts = [_matmul(program, Slots(a[i]), Slots(b[i])).at for i in np.ndindex(batch)]
    return Slots(np.stack(parts).reshape(*batch, n, k))

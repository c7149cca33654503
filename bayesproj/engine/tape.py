"""A traced graph, ready to run at any point."""

import ctypes

import numpy as np
import pytensor
from numpy.typing import NDArray
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace

from bayesproj.engine import codes
from bayesproj.engine.cache import compiled_kernel
from bayesproj.engine.program import Program, Value, block
from bayesproj.engine.trace import NotCovered, trace

Array = NDArray[np.float64]
_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


class Tape:
    """`outputs` as a function of one flat point, which holds the `inputs` in order.

    With `gradient`, the first output is a scalar to differentiate. `threads` may run it at once.
    `through` defines variables of the outputs' graph as expressions of the inputs.
    """

    def __init__(
        self,
        inputs: dict[Variable, tuple[int, ...]],
        outputs: list[Variable],
        gradient: bool = False,
        threads: int = 1,
        through: dict[Variable, Variable] | None = None,
    ) -> None:
        program = Program()
        sizes = [int(np.prod(shape)) for shape in inputs.values()]
        self.dimensions = sum(sizes)
        first = program.reserve(self.dimensions, smooth=gradient)
        starts = first + np.cumsum([0, *sizes])
        given: dict[Variable, Value] = {
            x: block(int(at), inputs[x]) for x, at in zip(inputs, starts, strict=False)
        }
        if through:
            given |= zip(through, trace(program, list(through.values()), given), strict=True)
        self._outputs = [program.slots(x) for x in trace(program, outputs, given)]
        self._wanted = np.concatenate([at.ravel() for at in self._outputs])
        rows = program.needed_rows(self._wanted)
        self._code = np.array(rows, dtype=np.int64).reshape(-1, codes.WIDTH)
        self._index = np.concatenate([*program.index, [0]]).astype(np.uint32)
        self._memory = np.zeros((threads, 2, program.size))
        for start, numbers in program.constants.items():
            self._memory[:, 0, start : start + numbers.size] = numbers
        self.header = np.zeros(codes.LOCKS + threads, dtype=np.int64)
        self.header[: codes.LOCKS] = [
            *(self._code.ctypes.data, len(rows), self._index.ctypes.data, self._index.size),
            *(self._memory.ctypes.data, program.size, first, self._wanted[0], gradient, threads),
        ]
        self._kernel = _CALL(compiled_kernel().logp.address)
        self._point, self._slope, self._result = (
            np.zeros(size) for size in (self.dimensions, self.dimensions, 1)
        )
        buffers = (self._point, self._slope, self._result, self.header)
        self._arguments = [self.dimensions, *(buffer.ctypes.data for buffer in buffers)]

    @property
    def megabytes(self) -> float:
        """The memory that one thread works in."""
        return float(self._memory[0].nbytes / 1e6)

    def value_and_gradient(self, point: Array) -> tuple[float, Array]:
        self._point[:] = point
        self._kernel(*self._arguments)
        return float(self._result[0]), self._slope.copy()

    def at_points(self, points: Array) -> list[Array]:
        """Every output at each point."""
        table = np.empty((len(points), self._wanted.size))
        for point, row in zip(points, table, strict=True):
            self._point[:] = point
            self._kernel(*self._arguments)
            self._memory[0, 0].take(self._wanted, out=row, mode="clip")
        parts = np.split(table, np.cumsum([at.size for at in self._outputs[:-1]]), axis=1)
        return [x.reshape(len(x), *at.shape) for x, at in zip(parts, self._outputs, strict=True)]


def evaluate(outputs: list[Variable], draws: dict[Variable, Array], count: int) -> list[Array]:
    """The outputs at each of `count` draws, which run along the first axis of every array."""
    try:
        tape = Tape({variable: x.shape[1:] for variable, x in draws.items()}, outputs)
    except NotCovered:
        inputs = {variable: variable.type() for variable in draws}
        graph = clone_replace(outputs, inputs)
        function = pytensor.function(list(inputs.values()), graph, on_unused_input="ignore")
        rows = [function(*(x[i] for x in draws.values())) for i in range(count)]
        return [np.stack(column) for column in zip(*rows, strict=True)]
    flat = [x.reshape(count, -1) for x in draws.values()]
    return tape.at_points(np.concatenate([np.empty((count, 0)), *flat], axis=1))

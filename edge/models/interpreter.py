"""One TFLite file under LiteRT, or under tflite-runtime where that is installed in its place.

No other module imports either of them.
"""

import atexit
import ctypes
import math
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Floats32
from edge.errors import FaultError
from edge.models.input_arrays import Inputs

try:
    from ai_edge_litert.interpreter import Interpreter

    _PACKAGE = "ai-edge-litert"
except ImportError:
    try:
        from tflite_runtime.interpreter import Interpreter

        _PACKAGE = "tflite-runtime"
    except ImportError:
        raise FaultError("no_runtime", "No TFLite runtime is installed; run pip install ai-edge-litert.") from None

    if not np.__version__.startswith("1."):
        # It imports, and then fails on every model with a message about NumPy's C interface.
        raise FaultError(
            "no_runtime", "tflite-runtime needs NumPy 1; run pip install 'numpy<2', or pip install ai-edge-litert."
        ) from None

_swapping = threading.Lock()
_announced = threading.Event()


def runtime_name() -> str:
    return f"{_PACKAGE} {version(_PACKAGE)}"


def file_schema() -> Any:
    """The classes that describe a TFLite file. Only LiteRT has them, and a station does not need them."""
    from ai_edge_litert import schema_py_generated

    return schema_py_generated


@cache
def _c_stderr() -> tuple[ctypes.c_void_p, int | None]:
    """C's `stderr` variable, and a stream to nowhere. That is never closed, since a thread may still write to it."""
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    return ctypes.c_void_p.in_dll(libc, "stderr"), libc.fopen(b"/dev/null", b"we")


@contextmanager
def _silenced() -> Iterator[None]:
    """The runtime prints lines such as "INFO: Created TensorFlow Lite XNNPACK delegate", and no setting stops it.

    Redirecting descriptor 2 would also catch other threads' messages, and any process that they start meanwhile. So
    only C's `stderr` stream is swapped, which glibc allows. The runtime reports its errors as exceptions.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    stream, sink = _c_stderr()
    with _swapping:
        real = stream.value
        stream.value = sink or real
        try:
            yield
        finally:
            stream.value = real


class Stage:
    """Runs any number of rows, in batches of the size that the file was written for.

    The batch size is fixed because changing it makes XNNPACK pack the weights again. Rows do not affect each other,
    so the unused end of the last batch keeps whatever it held. Tensors are bound by name, never by order.
    """

    def __init__(self, content: bytes, threads: int) -> None:
        with nullcontext() if _announced.is_set() else _silenced():
            self._interpreter = Interpreter(model_content=content, num_threads=threads)
            self._interpreter.allocate_tensors()
        _announced.set()
        inputs, outputs = self._interpreter.get_input_details(), self._interpreter.get_output_details()
        self._batch = int(inputs[0]["shape"][0])
        self._inputs = {tensor["name"]: self._interpreter.tensor(tensor["index"]) for tensor in inputs}
        self._outputs = {tensor["name"]: self._interpreter.tensor(tensor["index"]) for tensor in outputs}
        self.input_names = frozenset(self._inputs)
        for view in self._inputs.values():
            view().fill(0)

    def run(self, arrays: Inputs) -> dict[str, Floats32]:
        rows = len(arrays[next(iter(self._inputs))])
        parts: dict[str, list[Floats32]] = {name: [] for name in self._outputs}
        for start in range(0, rows, self._batch):
            count = min(self._batch, rows - start)
            for name, view in self._inputs.items():
                view()[:count] = arrays[name][start : start + count]
            self._interpreter.invoke()
            # After a loop or a computed shape, an output exists only once the model has run.
            for name, view in self._outputs.items():
                parts[name].append(view()[:count].copy())
        return {name: np.concatenate(each) for name, each in parts.items()}


class CachedStage:
    """A `Stage` whose file and packed weights are mapped from disk. It makes `packed` if that is missing.

    Only LiteRT can do this. Under tflite-runtime it raises `ImportError`.
    """

    def __init__(self, model: Path, packed: Path, threads: int) -> None:
        from ai_edge_litert.compiled_model import CompiledModel, CpuOptions, HardwareAccelerator, Options

        cpu = CpuOptions(num_threads=threads, xnnpack_weight_cache_path=str(packed))
        with _silenced():
            options = Options(hardware_accelerators=HardwareAccelerator.CPU, cpu_options=cpu)
            self._model = CompiledModel.from_file(str(model), environment=_environment(), options=options)
            self._inputs, self._outputs = self._model.create_input_buffers(0), self._model.create_output_buffers(0)
            # The first such question makes the runtime start, and announce, an environment of its own.
            self._shapes = [buffer.get_tensor_details()["shape"] for buffer in self._inputs]
        signature = self._model.get_signature_by_index(0)
        self._names: tuple[list[str], list[str]] = signature["inputs"], signature["outputs"]
        self.input_names = frozenset(self._names[0])

    def run(self, arrays: Inputs) -> dict[str, Floats32]:
        (given, wanted), batch = self._names, self._shapes[0][0]
        rows = len(arrays[given[0]])
        parts: dict[str, list[Floats32]] = {name: [] for name in wanted}
        for start in range(0, rows, batch):
            count = min(batch, rows - start)
            for name, buffer, shape in zip(given, self._inputs, self._shapes, strict=True):
                padded = np.zeros(shape, np.float32)
                padded[:count] = arrays[name][start : start + count]
                buffer.write(padded)
            self._model.run_by_index(0, self._inputs, self._outputs)
            for name, buffer in zip(wanted, self._outputs, strict=True):
                shape = buffer.get_tensor_details()["shape"]
                parts[name].append(buffer.read(math.prod(shape), np.float32).reshape(shape)[:count])
        return {name: np.concatenate(each) for name, each in parts.items()}


@cache
def _environment() -> Any:
    from ai_edge_litert.environment import Environment

    if platform.libc_ver()[0] == "glibc":
        stream, sink = _c_stderr()
        # As the process ends, the runtime prints a line for each accelerator that it frees.
        atexit.register(setattr, stream, "value", sink or stream.value)
    return Environment.create()

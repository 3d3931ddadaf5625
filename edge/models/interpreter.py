"""One TFLite file under LiteRT, or under tflite-runtime where that is installed in its place.

No other module imports either of them.
"""

import ctypes
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import numpy as np

from edge.arrays import Floats32
from edge.errors import FaultError
from edge.models.prepared import Inputs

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

_first_load = threading.Lock()
_announced = threading.Event()


def runtime_name() -> str:
    return f"{_PACKAGE} {version(_PACKAGE)}"


def file_schema() -> Any:
    """The classes that describe a TFLite file. Only LiteRT has them, and a station does not need them."""
    from ai_edge_litert import schema_py_generated

    return schema_py_generated


@contextmanager
def _unannounced() -> Iterator[None]:
    """The first load in a process prints "INFO: Created TensorFlow Lite XNNPACK delegate", and no setting stops it.

    Redirecting descriptor 2 would also catch other threads' messages, and any process that they start meanwhile. So
    only C's `stderr` stream is swapped, which glibc allows. The runtime reports its errors as exceptions.
    """
    if _announced.is_set() or platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    stream = ctypes.c_void_p.in_dll(libc, "stderr")
    with _first_load:
        # The sink is never closed, since another thread may still be writing to it.
        real, sink = stream.value, libc.fopen(b"/dev/null", b"we")
        stream.value = sink or real
        try:
            yield
            _announced.set()
        finally:
            stream.value = real


class Stage:
    """Runs any number of rows, in batches of the size that the file was written for.

    The batch size is fixed because changing it makes XNNPACK pack the weights again. Rows do not affect each other,
    so the unused end of the last batch keeps whatever it held. Tensors are bound by name, never by order.
    """

    def __init__(self, content: bytes, threads: int) -> None:
        with _unannounced():
            self._interpreter = Interpreter(model_content=content, num_threads=threads)
            self._interpreter.allocate_tensors()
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

"""One TFLite file under LiteRT, or under tflite-runtime where that is installed in its place."""

import numpy as np

from edge.arrays import Floats32
from edge.errors import FaultError
from edge.models.prepared import Inputs

try:
    from ai_edge_litert.interpreter import Interpreter
except ImportError:
    try:
        from tflite_runtime.interpreter import Interpreter
    except ImportError:
        raise FaultError("no_runtime", "No TFLite runtime is installed; run pip install ai-edge-litert.") from None


class Stage:
    """Runs any number of rows, in batches of the size that the file was written for.

    The batch size is fixed because changing it makes XNNPACK pack the weights again. Rows do not affect each other,
    so the unused end of the last batch keeps whatever it held. Tensors are bound by name, never by order.
    """

    def __init__(self, content: bytes, threads: int) -> None:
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
        results = {name: np.empty((rows, *view().shape[1:]), np.float32) for name, view in self._outputs.items()}
        for start in range(0, rows, self._batch):
            count = min(self._batch, rows - start)
            for name, view in self._inputs.items():
                view()[:count] = arrays[name][start : start + count]
            self._interpreter.invoke()
            for name, view in self._outputs.items():
                results[name][start : start + count] = view()[:count]
        return results

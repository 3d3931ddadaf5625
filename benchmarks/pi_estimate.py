"""An estimate, not a measurement: a bundle's time on a Raspberry Pi, from the operations in its files.

`glucoedge models time BUNDLE` on the Pi itself gives the real figure.
"""

import math
import sys
from dataclasses import dataclass
from pathlib import Path

from edge.models.bundle import Bundle, open_bundle
from edge.models.interpreter import file_schema
from edge.models.speed import WINDOWS


@dataclass(frozen=True)
class Board:
    """Assumed peaks. The Pi 4's Cortex-A72 has no dot-product instruction, and the Pi 5's Cortex-A76 has."""

    name: str
    hertz: float
    int8_per_cycle: int
    float_per_cycle: int
    bytes_per_s: float
    cores: int = 4


BOARDS = (Board("Pi 4", 1.5e9, 8, 4, 4e9), Board("Pi 5", 2.4e9, 32, 8, 8e9))

WIDE_SHARES, NARROW_SHARES = (0.7, 0.3), (0.3, 0.05)
"""The best and worst share of the peak that is assumed. Layers of a few channels fill the vector units badly."""
_WIDE_BYTES = 4_000_000


@dataclass
class Work:
    """For one replicate through every model."""

    int8_products: int = 0
    float_products: int = 0
    weight_bytes: int = 0


def count_work(bundle: Bundle) -> Work:
    schema, work = file_schema(), Work()
    weighted = (schema.BuiltinOperator.CONV_2D, schema.BuiltinOperator.FULLY_CONNECTED)
    for index in range(bundle.model_count):
        for content in bundle.read_model(index):
            model = schema.Model.GetRootAs(content)
            graph = model.Subgraphs(0)
            batches = math.ceil(WINDOWS / graph.Tensors(graph.Inputs(0)).Shape(0))
            work.weight_bytes += batches * len(content)
            for operator in map(graph.Operators, range(graph.OperatorsLength())):
                if model.OperatorCodes(operator.OpcodeIndex()).BuiltinCode() in weighted:
                    kernel, output = graph.Tensors(operator.Inputs(1)), graph.Tensors(operator.Outputs(0))
                    products = batches * math.prod(
                        [*output.ShapeAsNumpy().tolist(), *kernel.ShapeAsNumpy().tolist()[1:]]
                    )
                    if kernel.Type() == schema.TensorType.INT8:
                        work.int8_products += products
                    else:
                        work.float_products += products
    return work


def print_estimate(bundle: Bundle) -> None:
    work = count_work(bundle)
    print(
        f"{bundle.model_count} {bundle.method} models on a replicate of {WINDOWS} windows: "
        f"{work.int8_products / 1e9:.3g} G int8 and {work.float_products / 1e9:.3g} G float multiply-adds"
    )
    for board in BOARDS:
        cycles = work.int8_products / board.int8_per_cycle + work.float_products / board.float_per_cycle
        best_s, worst_s = (
            cycles / (board.cores * board.hertz * share) + work.weight_bytes / board.bytes_per_s
            for share in (WIDE_SHARES if max(bundle.model_sizes) > _WIDE_BYTES else NARROW_SHARES)
        )
        print(f"  ESTIMATE for a {board.name}, with the models loaded: {best_s:.2g} to {worst_s:.2g} s")


if __name__ == "__main__":
    demo_bundles = sorted((Path(__file__).parents[1] / "hw_sim/bundles").glob("*.bundle"))
    for path in list(map(Path, sys.argv[1:])) or demo_bundles:
        print_estimate(open_bundle(path))

"""The methods that a station runs. Where none is proven and several are exempt, the first is shown."""

from edge.methods.result import MethodName
from edge.station.methods.deduction import Deduction
from edge.station.methods.implicit import Implicit
from edge.station.methods.interface import Method
from edge.station.methods.site import Site

METHODS: dict[MethodName, Method] = {method.name: method for method in (Deduction(), Implicit(), Site())}

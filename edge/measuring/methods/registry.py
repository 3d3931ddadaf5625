"""The methods that a station runs. Where none is proven and several are exempt, the first is shown."""

from edge.measuring.methods.deduction import Deduction
from edge.measuring.methods.implicit import Implicit
from edge.measuring.methods.interface import Method
from edge.measuring.methods.site import Site
from edge.methods.result import MethodName

METHODS: dict[MethodName, Method] = {method.name: method for method in (Deduction(), Implicit(), Site())}

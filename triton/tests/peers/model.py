"""Every model of real_server.py, for Triton's Python backend. The model's name selects what it does."""

import os
import time
from pathlib import Path
from typing import Any

import triton_python_backend_utils as backend


class TritonPythonModel:
    def initialize(self, arguments: dict[str, str]) -> None:
        self.name = arguments["model_name"]

    def execute(self, requests: list[Any]) -> list[Any]:
        if self.name == "gated":
            self.pass_gate()
        return [backend.InferenceResponse(self.outputs(request)) for request in requests]

    def outputs(self, request: Any) -> list[Any]:
        inputs = {tensor.name(): tensor.as_numpy() for tensor in request.inputs()}
        if self.name == "simple":
            first, second = inputs["INPUT0"], inputs["INPUT1"]
            return [backend.Tensor("OUTPUT0", first + second), backend.Tensor("OUTPUT1", first - second)]
        return [backend.Tensor(name.replace("INPUT", "OUTPUT"), array) for name, array in inputs.items()]

    def pass_gate(self) -> None:
        """Makes the file `waiting`, and goes on once the test has deleted it."""
        waiting = Path(os.environ["GATE_FOLDER"], "waiting")
        waiting.touch()
        while waiting.exists():
            time.sleep(0.005)

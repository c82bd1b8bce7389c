"""The float ONNX form, by torch's own exporter, for a network that has no int8 form."""

import io
import warnings

import torch
from torch import nn

from firmware_bridge.errors import RunError
from quantize.writers.onnx_int8 import OPSET


def to_float_onnx(network: nn.Module, input_shape: tuple[int, int]) -> bytes:
    content = io.BytesIO()
    example = torch.zeros(1, *input_shape)
    # The older, tracing exporter: it is many times quicker, and keeps an LSTM as one operator. Its warnings
    # are about shapes that may vary, and ours do not.
    try:
        with warnings.catch_warnings(action="ignore"):
            torch.onnx.export(
                network.eval(),
                (example,),
                content,  # type: ignore[arg-type]
                input_names=["signal"],
                output_names=["result"],
                opset_version=OPSET,
                dynamo=False,
            )
    except torch.onnx.OnnxExporterError as error:
        raise RunError(f"the network has no ONNX form either ({error}): replace that operation") from error
    return content.getvalue()

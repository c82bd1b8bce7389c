"""Assembles a .tflite file from tensors and operators, storing whatever repeats only once.

A small model would otherwise be a fifth shapes, names and scales.
"""

from collections.abc import Sequence
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import ArrayLike, NDArray

SCHEMA_VERSION = 3
_TYPES = {"int8": schema.TensorType.INT8, "int32": schema.TensorType.INT32}


class TfliteFile:
    def __init__(self) -> None:
        self._builder = flatbuffers.Builder(0)
        self._written: dict[object, int] = {}
        self._buffers = [self._table("Buffer")]  # by convention, the first is empty
        self._tensors: list[int] = []
        self._operators: list[int] = []
        self._codes: list[tuple[str, int]] = []

    def activation(self, shape: Sequence[int], scale: float, zero: int) -> int:
        return self._tensor(shape, "int8", Quantization=self._quantization([scale], zero))

    def constant(self, values: NDArray[Any], scales: ArrayLike | None = None, axis: int = 0) -> int:
        fields = {} if scales is None else {"Quantization": self._quantization(scales, 0, axis)}
        key = ("constant", values.dtype.name, values.shape, values.tobytes(), *fields.values())
        if key not in self._written:
            self._builder.Prep(16, values.nbytes)  # kernels read the weights in place
            self._buffers.append(self._table("Buffer", Data=self._builder.CreateByteVector(values.tobytes())))
            buffer = len(self._buffers) - 1
            self._written[key] = self._tensor(values.shape, values.dtype.name, Buffer=buffer, **fields)
        return self._written[key]

    def operator(
        self, name: str, version: int, inputs: Sequence[int], output: int, options: str = "", **fields: float
    ) -> None:
        if (name, version) not in self._codes:
            self._codes.append((name, version))
        described = {}
        if options:
            described["BuiltinOptionsType"] = getattr(schema.BuiltinOptions, options)
            described["BuiltinOptions"] = self._table(options, **fields)
        self._operators.append(
            self._table(
                "Operator",
                OpcodeIndex=self._codes.index((name, version)),
                Inputs=self._vector(inputs, "<i4"),
                Outputs=self._vector([output], "<i4"),
                **described,
            )
        )

    def finish(self, inputs: Sequence[int], outputs: Sequence[int]) -> bytes:
        subgraph = self._table(
            "SubGraph",
            Tensors=self._list(self._tensors),
            Inputs=self._vector(inputs, "<i4"),
            Outputs=self._vector(outputs, "<i4"),
            Operators=self._list(self._operators),
        )
        numbers = [(getattr(schema.BuiltinOperator, name), version) for name, version in self._codes]
        codes = [
            self._table(
                "OperatorCode", DeprecatedBuiltinCode=min(code, 127), BuiltinCode=code, Version=version
            )
            for code, version in numbers
        ]
        model = self._table(
            "Model",
            Version=SCHEMA_VERSION,
            OperatorCodes=self._list(codes),
            Subgraphs=self._list([subgraph]),
            Buffers=self._list(self._buffers),
        )
        self._builder.Finish(model, file_identifier=b"TFL3")
        return bytes(self._builder.Output())

    def _tensor(self, shape: Sequence[int], dtype: str, **fields: int) -> int:
        self._tensors.append(
            self._table("Tensor", Shape=self._vector(shape, "<i4"), Type=_TYPES[dtype], **fields)
        )
        return len(self._tensors) - 1

    def _quantization(self, scales: ArrayLike, zero: int, axis: int = 0) -> int:
        count = np.size(scales)
        return self._table(
            "QuantizationParameters",
            Scale=self._vector(scales, "<f4"),
            ZeroPoint=self._vector([zero] * count, "<i8"),
            QuantizedDimension=axis if count > 1 else 0,
        )

    def _table(self, kind: str, **fields: float) -> int:
        key = (kind, *fields.items())
        if key not in self._written:
            getattr(schema, f"{kind}Start")(self._builder)
            for name, value in fields.items():
                getattr(schema, f"{kind}Add{name}")(self._builder, value)
            self._written[key] = getattr(schema, f"{kind}End")(self._builder)
        return self._written[key]

    def _vector(self, values: ArrayLike, dtype: str) -> int:
        array = np.asarray(values, dtype)
        key = (dtype, array.tobytes())
        if key not in self._written:
            self._written[key] = self._builder.CreateNumpyVector(array)
        return self._written[key]

    def _list(self, tables: Sequence[int]) -> int:
        self._builder.StartVector(4, len(tables), 4)
        for table in reversed(tables):
            self._builder.PrependUOffsetTRelative(table)
        return int(self._builder.EndVector())

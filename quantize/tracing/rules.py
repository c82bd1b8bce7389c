"""How each torch operation is said in the graph. A rule takes the operation's arguments in torch's order."""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from quantize.tracing.builder import Builder, NoInt8Form, View, layout

Operand = View | Tensor | float

REARRANGING = frozenset(
    {"view", "reshape", "flatten", "unflatten", "squeeze", "unsqueeze", "transpose", "permute", "expand"}
    | {"slice", "select", "narrow", "chunk", "split", "split_with_sizes", "unbind", "index", "index_select"}
    | {"flip", "roll", "repeat", "repeat_interleave", "unfold", "upsample_nearest1d"}
    | {"contiguous", "clone", "alias", "detach", "to", "dropout", "feature_dropout"}
)


def _conv(
    to: Builder,
    x: View,
    weight: Tensor,
    bias: Tensor | None,
    stride: list[int],
    padding: list[int] | str,
    dilation: list[int],
    groups: int,
) -> View:
    _require(isinstance(weight, Tensor) and isinstance(x, View), "a convolution with computed weights")
    if isinstance(padding, str):
        total = (weight.shape[2] - 1) * dilation[0] if padding == "same" else 0
        x = to.pad(x, total // 2, total - total // 2)
    else:
        x = to.pad(x, padding[0], padding[0])
    if 1 < groups == len(weight) == x.shape[1]:
        return to.convolve("depthwise", x, weight, bias, stride[0], dilation[0])
    dense = torch.block_diag(*weight.flatten(1).chunk(groups)).unflatten(1, (-1, weight.shape[2]))  # type: ignore[no-untyped-call]
    return to.convolve("conv", x, dense, bias, stride[0], dilation[0])


def _conv_transpose(to: Builder, x: View, weight: Tensor, bias: Tensor | None, *options: Any) -> View:
    """An ordinary convolution makes each of the `stride` output phases; a reshape interleaves them."""
    (stride,), (padding,), (extra,), groups, (dilation,) = options
    _require(groups == dilation == 1, "a grouped or dilated transposed convolution")
    _, channels, kernel = weight.shape
    taps = -(-kernel // stride)
    phases = functional.pad(weight, (0, taps * stride - kernel)).reshape(-1, channels, taps, stride).flip(2)
    length = (x.shape[2] - 1) * stride + kernel - 2 * padding + extra
    padded = to.pad(x, taps - 1, -(-(padding + length) // stride) - x.shape[2])
    bias = None if bias is None else bias.repeat(stride)
    phased = to.convolve("conv", padded, phases.permute(3, 1, 0, 2).flatten(0, 1), bias)
    whole = to.view(to.place(phased.swap(1, 2).reshape(1, -1, channels).swap(1, 2)))
    return to.pad(whole, -padding, padding + length - whole.shape[2])


def _linear(to: Builder, x: View, weight: Tensor, bias: Tensor | None) -> View:
    _require(isinstance(weight, Tensor) and isinstance(x, View), "a product of two computed matrices")
    rows = x.reshape(1, -1, x.shape[-1])
    if rows.shape[1] == 1:  # reorder the weights once, rather than the values on every call
        order = rows.index.flatten().argsort()
        rows, weight = View(x.place, rows.index[..., order]), weight[:, order]
    return to.convolve("conv", rows.swap(1, 2), weight[..., None], bias).swap(1, 2).reshape(*x.shape[:-1], -1)


def _upsample_linear(to: Builder, x: View, size: Any, align_corners: bool, factors: Any) -> View:
    identity = torch.eye(x.shape[2])[None]
    matrix = functional.interpolate(identity, size, factors, "linear", align_corners)[0].T
    return _linear(to, x, matrix, None)


def _affine(to: Builder, x: View, gain: Tensor | float, shift: Tensor | float, relu: bool = False) -> View:
    """Scale and shift each channel. Fusing later folds this into a layer before it, where it can."""
    channels = layout(x)[1]
    gain, shift = (
        torch.as_tensor(value).float().expand(x.shape).reshape(channels, -1) for value in (gain, shift)
    )
    _require(bool((gain == gain[:, :1]).all() and (shift == shift[:, :1]).all()), "a constant for each step")
    result = to.convolve("depthwise", x, gain[:, :1, None], shift[:, 0])
    to.graph[result.place].options["relu"] = relu
    return result.reshape(*x.shape)


def _batch_norm(to: Builder, x: View, *statistics: Any) -> View:
    weight, bias, mean, variance, training, _, epsilon, *_ = statistics
    _require(not training, "batch normalisation without running statistics")
    gain = (variance + epsilon).rsqrt() * (1 if weight is None else weight)
    shift = (0 if bias is None else bias) - mean * gain
    shape = (-1, 1) if len(x.shape) == 3 else (-1,)
    return _affine(to, x, gain.reshape(shape), shift.reshape(shape))


def _pair(to: Builder, op: str, a: View, b: View) -> View:
    shape = torch.broadcast_shapes(a.shape, b.shape)  # type: ignore[no-untyped-call]
    _require(len(a.shape) == len(b.shape), "broadcasting between tensors of different rank")
    (steps_a, channels_a), (steps_b, channels_b) = layout(a), layout(b)
    return to.emit(op, [a, b], (max(steps_a, steps_b), max(channels_a, channels_b)), relu=False).reshape(
        *shape
    )


def _add(to: Builder, a: Operand, b: Operand, alpha: float = 1) -> View:
    if not isinstance(a, View):
        assert isinstance(b, View)
        return _affine(to, b, alpha, a)
    if not isinstance(b, View):
        return _affine(to, a, 1, alpha * b)
    return _pair(to, "add", a, b if alpha == 1 else _affine(to, b, alpha, 0))


def _mul(to: Builder, a: Any, b: Any) -> View:
    if isinstance(a, View) and isinstance(b, View):
        return _pair(to, "mul", a, b)
    return _affine(to, a, b, 0) if isinstance(a, View) else _affine(to, b, a, 0)


def _div(to: Builder, a: View, b: Any, rounding: str | None = None) -> View:
    _require(not isinstance(b, View) and rounding is None, "division by a computed value")
    return _affine(to, a, 1 / b, 0)


def _each(op: str, to: Builder, x: View, **options: float) -> View:
    return to.emit(op, [x], layout(x), **options).reshape(*x.shape)


def _cat(to: Builder, parts: list[View], dim: int) -> View:
    _require(all(isinstance(part, View) for part in parts), "concatenation with a constant")
    rank = len(parts[0].shape)
    _require(dim % rank > 0, "concatenation along the batch")
    axis = 2 - dim % rank
    steps, channels = zip(*map(layout, parts), strict=True)
    shape = (steps[0], sum(channels)) if axis else (sum(steps), channels[0])
    joined = to.emit("concat", parts, shape, axis=axis) if len(parts) > 1 else parts[0]
    return joined if rank == 3 else joined.reshape(1, -1)


def _pad(to: Builder, x: View, amounts: list[int], mode: str, value: float | None) -> View:
    _require(len(x.shape) == 3 and not any(amounts[2:]) and not value, "padding other than zero steps")
    return to.pad(x, *amounts[:2])


def _max_pool(to: Builder, x: View, kernel: list[int], stride: list[int], *options: Any) -> View:
    (padding,), (dilation,), ceil_mode = options
    _require(dilation == 1, "dilated pooling")
    steps = functional.max_pool1d(x.index.float(), kernel, stride, padding, 1, ceil_mode).shape[2]
    hop = (stride or kernel)[0]
    overhang = max((steps - 1) * hop + kernel[0] - padding - x.shape[2], 0)
    # Repeating an edge changes no maximum, where zeros might.
    padded = View(x.place, functional.pad(x.index, (padding, overhang), "replicate"))
    return to.emit("max_pool", [padded], (steps, x.shape[1]), kernel=kernel[0], stride=hop)


def _avg_pool(to: Builder, x: View, kernel: list[int], stride: list[int], *options: Any) -> View:
    (padding,), ceil_mode, count_padding = options
    _require(not ceil_mode and (count_padding or not padding), "average pooling over unequal counts")
    weight = torch.full((x.shape[1], 1, kernel[0]), 1 / kernel[0])
    return to.convolve("depthwise", to.pad(x, padding, padding), weight, None, (stride or kernel)[0])


def _adaptive_avg_pool(to: Builder, x: View, size: list[int]) -> View:
    if size == [1]:
        return _reduce("mean", to, x, [2], True)
    return _linear(to, x, functional.adaptive_avg_pool1d(torch.eye(x.shape[2]), size[0]).T, None)


def _reduce(op: str, to: Builder, x: View, dims: list[int] | None, keep: bool = False, *_: Any) -> View:
    if not dims or len(dims) > 1:
        raise NoInt8Form("a reduction over several axes")
    shape = x.index.sum(dims, keep).shape
    rows = View(x.place, x.index.movedim(dims[0], -1)).reshape(1, -1, x.shape[dims[0]])
    steps, channels = layout(rows)
    options = {"kernel": steps, "stride": 1} if op == "max_pool" else {}
    return to.emit(op, [rows], (1, channels), **options).reshape(*shape)


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise NoInt8Form(otherwise)


RULES: dict[str, Callable[..., View]] = {
    "conv1d": _conv,
    "conv_transpose1d": _conv_transpose,
    "linear": _linear,
    "upsample_linear1d": _upsample_linear,
    "batch_norm": _batch_norm,
    "add": _add,
    "sub": lambda to, a, b, alpha: _add(to, a, b, -alpha),
    "rsub": lambda to, a, b, alpha: _add(to, b, a, -alpha),
    "neg": lambda to, x: _affine(to, x, -1, 0),
    "mul": _mul,
    "div": _div,
    "relu": lambda to, x: _affine(to, x, 1, 0, relu=True),
    "leaky_relu": lambda to, x, slope: _each("leaky_relu", to, x, slope=slope),
    "abs": partial(_each, "abs"),
    "sigmoid": partial(_each, "sigmoid"),
    "tanh": partial(_each, "tanh"),
    "cat": _cat,
    "pad": _pad,
    "max_pool1d": _max_pool,
    "avg_pool1d": _avg_pool,
    "adaptive_avg_pool1d": _adaptive_avg_pool,
    "mean": partial(_reduce, "mean"),
    "amax": partial(_reduce, "max_pool"),
}

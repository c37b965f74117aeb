"""The channel network as an ONNX graph, with its members side by side in wide matrices."""

from collections.abc import Sequence

import numpy as np
import onnx
from scipy.linalg import block_diag

from detector.arrays import Floats, Ints
from models.classifiers._channel_layers import LOST_LOGIT, Layers
from models.classifiers._graph import IR_VERSION, OPSET

_GRAPH = """
<ir_version: {ir_version}, opset_import: ["" : {opset}]>
channel_net (float[rows, {values}] features) => (float[rows] score {more_outputs}) {{
    by_channel = Reshape(features, shape)
    flags = MatMul(by_channel, pick_flag)
    usable = Add(flags, always)
    count_raw = ReduceSum(usable, channel_axis)
    count = Max(count_raw, one)

    rise_raw = MatMul(by_channel, to_rise)
    rise = Relu(rise_raw)
    level = MatMul(by_channel, to_mean)
    twin = Gather <axis = 1> (level, mirror)
    twin_usable = Gather <axis = 1> (usable, mirror)
    apart = Sub(level, twin)
    sides = Mul(apart, twin_usable)
    inputs = Concat <axis = 2> (by_channel, rise, sides)

    first_sum = MatMul(inputs, first)
    placed = Add(first_sum, place)
    hidden = Relu(placed)
    portion = Div(usable, count)
    portion_row = Transpose <perm = [0, 2, 1]> (portion)
    mean = MatMul(portion_row, hidden)
    context_sum = MatMul(mean, shared)
    context = Add(context_sum, second_bias)
    second_sum = MatMul(hidden, second)
    informed = Add(second_sum, context)
    top = Relu(informed)
    out_sum = MatMul(top, out)
    biased = Add(out_sum, out_bias)
    lost = Sub(one, usable)
    penalty = Mul(lost, lost_logit)
    logits = Add(biased, penalty)

    peak = ReduceMax <axes = [1]> (logits)
    below = Sub(logits, peak)
    odds = Exp(below)
    total = ReduceSum(odds, channel_axis)
    mean_odds = Div(total, count)
    log_odds = Log(mean_odds)
    pooled = Add(peak, log_odds)
    logit = ReduceMean <axes = [1, 2], keepdims = 0> (pooled)
    score = Sigmoid(logit)
    {more_nodes}
}}
"""
_CHANNEL_SCORES = """
    channel_logits = ReduceMean <axes = [2], keepdims = 0> (logits)
    channel_scores = Softmax <axis = 1> (channel_logits)
"""


def channel_graph(
    members: Sequence[Layers], mix: Floats, rises: int, width: int, mirror: Ints, flagged: bool
) -> onnx.ModelProto:
    """``mix``, ``rises``, ``width`` and ``mirror`` are as in the network's view of a row."""
    mix = np.pad(mix, ((0, flagged), (0, 0)))
    linear, channels = mix.shape[1] - rises, len(mirror)
    first = np.hstack([member.first for member in members])
    # A spare column of zeros, because a matrix may not be empty where there are no rises.
    spare = np.zeros((1, first.shape[1]))
    floats = {
        "pick_flag": np.eye(len(mix))[:, -1:] * flagged,
        "always": float(not flagged),
        "one": 1.0,
        "lost_logit": LOST_LOGIT,
        "to_rise": np.pad(mix[:, linear:], ((0, 0), (1, 0))),
        "to_mean": mix[:, :width],
        "first": np.vstack([mix[:, :linear] @ first[:linear], spare, first[linear:]]),
        **{
            name: np.hstack([getattr(member, name) for member in members])
            for name in ("place", "second_bias", "out_bias")
        },
        **{
            name: block_diag(*(getattr(member, name) for member in members))
            for name in ("second", "shared", "out")
        },
    }
    integers = {"shape": [-1, channels, len(mix)], "channel_axis": [1], "mirror": mirror}
    text = _GRAPH.format(
        ir_version=IR_VERSION,
        opset=OPSET,
        values=channels * len(mix),
        more_outputs=f", float[rows, {channels}] channel_scores" if flagged else "",
        more_nodes=_CHANNEL_SCORES if flagged else "",
    )
    model = onnx.parser.parse_model(text)
    for constants, kind in ((floats, np.float32), (integers, np.int64)):
        model.graph.initializer.extend(
            onnx.numpy_helper.from_array(np.asarray(value, kind), name)
            for name, value in constants.items()
        )
    return model

"""The network that draws a level's detail from the level above. Twins: src/surface/kernels/cpu/network.rs and WGSL.

Heights are in units of the coarse level's cell, so their differences are slopes.
"""

import torch
from torch import Tensor
from torch.nn import functional

Weights = dict[str, Tensor]

FEATURES, NOISES, WIDTH = 12, 4, 32
# The dilation of the first convolution of each residual block.
DILATIONS = (1, 2, 3)
# The weights over which curvature is averaged into the bend.
TENT = torch.tensor([1.0, 2, 3, 4, 5, 4, 3, 2, 1]) / 25
# Keeps a plane's features finite.
LEAST_BEND = 1e-5
# The detail for an output of 1, over the bend.
OUTPUT = 0.15


def layer(name: str, inputs: int, outputs: int, gain: float, side: int = 3) -> Weights:
    weight = torch.randn(outputs, inputs, side, side) * gain / (inputs * side * side) ** 0.5
    return {name: weight.contiguous(memory_format=torch.channels_last), f"{name}.bias": torch.zeros(outputs)}


def initial() -> Weights:
    """In the order in which they are exported."""
    weights = layer("first", FEATURES + NOISES, WIDTH, 1.0)
    for block in range(len(DILATIONS)):
        weights |= layer(f"inner{block}", WIDTH, WIDTH, 2.0) | layer(f"outer{block}", WIDTH, WIDTH, 0.5)
    return weights | layer("last", WIDTH, 4, 0.0)


def differences(z: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
    """At the inner nodes: the slope across and down, and the curvatures across, down, and twice the mixed one."""
    middle, rows = z[..., 1:-1, 1:-1], z[..., 2:, :] - z[..., :-2, :]
    east, west, south, north = z[..., 1:-1, 2:], z[..., 1:-1, :-2], z[..., 2:, 1:-1], z[..., :-2, 1:-1]
    mixed = (rows[..., 2:] - rows[..., :-2]) / 2
    return (east - west) / 2, rows[..., 1:-1] / 2, east + west - 2 * middle, south + north - 2 * middle, mixed


def averaged(values: Tensor) -> Tensor:
    rows = functional.pad(values, (4, 4, 4, 4), mode="replicate").unfold(3, len(TENT), 1) @ TENT
    return rows.unfold(2, len(TENT), 1) @ TENT


def describe(z: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
    """What the network sees of `z`, whose cells are `cell` metres down and across; and its bend."""
    x, y, xx, yy, xy = functional.pad(torch.cat(differences(z), 1), (1, 1, 1, 1), mode="replicate").split(1, 1)
    curvature = (xx * xx + yy * yy + xy * xy / 2).sqrt()
    bend = averaged(curvature)
    unit = bend + LEAST_BEND
    size = (x * x + y * y + unit * unit).sqrt()
    x, y, xx, yy, xy = x / size, y / size, xx / unit, yy / unit, xy / unit
    cosine, sine = x * x - y * y, 2 * x * y
    down, across = (side.log().view(-1, 1, 1, 1).expand_as(z) for side in cell.unbind(1))
    features = [
        *(x, y, xx, yy, xy),
        # The shear, in the frame of the slope.
        (xx - yy) * cosine + xy * sine,
        xy * cosine - (xx - yy) * sine,
        curvature / unit - 1,
        (size / unit).log().clamp(max=5) - 1.5,
        (unit.log().clamp(-7, 1) + 2.5) / 1.5,
        (((down + across) / 2).clamp(0.7, 6.5) - 3.5) / 2,
        3 * (across - down).clamp(-0.4, 0.4),
    ]
    return torch.cat(features, 1), bend


def outputs(weights: Weights, features: Tensor, noise: Tensor) -> Tensor:
    """Four numbers for each coarse node: for itself, and for the fine nodes east, south and south-east of it."""

    def convolved(name: str, values: Tensor, dilation: int = 1) -> Tensor:
        return functional.conv2d(values, weights[name], weights[f"{name}.bias"], 1, dilation, dilation)

    state = convolved("first", torch.cat([features, noise], 1).contiguous(memory_format=torch.channels_last))
    for block, dilation in enumerate(DILATIONS):
        hidden = convolved(f"inner{block}", functional.hardswish(state), dilation)
        state = state + convolved(f"outer{block}", functional.hardswish(hidden))
    return convolved("last", state)


def detail(raw: Tensor, bend: Tensor) -> Tensor:
    """On the finer level, which has 2 n - 1 nodes a side."""
    return functional.pixel_shuffle(raw.float() * (OUTPUT * bend), 2)[..., :-1, :-1]


def white(like: Tensor) -> Tensor:
    """Uniform noise of variance 1."""
    return (torch.rand(len(like), NOISES, *like.shape[2:]) - 0.5) * 12**0.5


def cubic(z: Tensor) -> Tensor:
    """`z` on the finer level, by the four-point rule."""
    for _ in range(2):
        wide = torch.cat([2 * z[..., :1] - z[..., 1:2], z, 2 * z[..., -1:] - z[..., -2:-1]], -1)
        between = (9 * (wide[..., 1:-2] + wide[..., 2:-1]) - wide[..., :-3] - wide[..., 3:]) / 16
        z = torch.cat([torch.stack([z[..., :-1], between], -1).flatten(-2), z[..., -1:]], -1).transpose(-1, -2)
    return z

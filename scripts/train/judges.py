"""What the network's ground is scored by: a critic, and a few plain measures."""

import torch
from ground import HALVING
from network import Weights, differences, layer
from torch import Tensor
from torch.nn import functional

# The critic's convolutions: inputs, outputs and stride.
LAYERS = ((8, 32, 2), (32, 32, 1), (32, 64, 2), (64, 64, 1))


def initial_critic() -> Weights:
    weights = layer("near", LAYERS[1][1], 1, 0.5, 1) | layer("far", LAYERS[3][1], 1, 0.5, 1)
    for number, (inputs, outputs, _) in enumerate(LAYERS):
        weights |= layer(str(number), inputs, outputs, 1.4)
    return weights


def view(z: Tensor, unit: Tensor, cell: Tensor) -> Tensor:
    """What the critic sees of `z`. `unit` is the bend of the level above, at its inner nodes."""
    x, y, *curvatures = differences(z)
    size = (x * x + y * y + unit * unit / 4).sqrt()
    relative = [value / unit * 2 for value in curvatures]
    squashed = [2 * value * (4 + value * value) ** -0.25 for value in relative]
    scale = (cell.log().mean(1).view(-1, 1, 1, 1).expand_as(unit) - 3.5) / 2
    seen = [x / size, y / size, *squashed, (size / unit).log() - 0.8, (unit.log() + 2.5) / 1.5, scale]
    return torch.cat(seen, 1).contiguous(memory_format=torch.channels_last)


def criticise(weights: Weights, seen: Tensor) -> tuple[list[Tensor], Tensor]:
    """The logits that small and large patches are real, and the mean of its features over each crop."""
    states = [seen]
    for number, (_, _, stride) in enumerate(LAYERS):
        summed = functional.conv2d(states[-1], weights[str(number)], weights[f"{number}.bias"], stride)
        states.append(functional.leaky_relu(summed, 0.2))
    heads = (("near", states[2]), ("far", states[4]))
    logits = [functional.conv2d(state, weights[name], weights[f"{name}.bias"]).float() for name, state in heads]
    return logits, torch.cat([state.mean((2, 3), dtype=torch.float32) for _, state in heads], 1)


def distance(a: Tensor, b: Tensor, unit: Tensor) -> Tensor:
    return functional.smooth_l1_loss((a - b) / unit, torch.zeros(()).expand_as(a), beta=0.3)


def restricted(z: Tensor) -> Tensor:
    """The level above `z`, without its outermost nodes."""
    taps = torch.from_numpy(HALVING).float()
    return (z.unfold(3, len(taps), 2) @ taps).unfold(2, len(taps), 2) @ taps


def pits(z: Tensor, unit: Tensor) -> Tensor:
    """For each crop, a soft share of the nodes that are lower than all eight neighbours."""
    sides = torch.minimum(z[..., :-2], z[..., 2:])
    threes = torch.minimum(sides, z[..., 1:-1])
    ring = torch.minimum(torch.minimum(threes[..., :-2, :], threes[..., 2:, :]), sides[..., 1:-1, :])
    return torch.sigmoid(25 * (ring - z[..., 1:-1, 1:-1]) / unit).mean((1, 2, 3))


def roughness(z: Tensor) -> Tensor:
    """For each crop, the logarithm of the mean size of its second differences."""
    _, _, xx, yy, _ = differences(z)
    return ((xx.abs() + yy.abs()).mean((1, 2, 3)) + 1e-6).log()


def lattice(seen: Tensor) -> Tensor:
    """How much the curvatures that the critic has `seen` differ between odd and even rows and columns."""
    xx, yy = seen[:, 2:3, 1:, 1:], seen[:, 3:4, 1:, 1:]
    sizes = functional.pixel_unshuffle(torch.cat([xx, yy, xx + yy], 1).abs().mean(0), 2).mean((1, 2))
    return sizes.view(3, 4).log().var(1).sum()

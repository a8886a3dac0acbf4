"""Writes a checkpoint's weights as orogen reads them, and a case on which its kernels are tested against PyTorch.

Usage: export.py CHECKPOINT MODEL.bin CASE.bin
"""

import argparse
from pathlib import Path

import network
import numpy as np
import numpy.typing as npt
import torch
from network import Weights
from torch import Tensor

Words = npt.NDArray[np.uint32]

# The case's rows and columns, the number of its first node, its key, and its cell in metres down and across.
SHAPE, FIRST, KEY, CELL = (23, 29), (-5, 7), 11, (12.0, 10.0)
# orogen holds the outputs softly to this size, which the trainer does not.
CEILING = 3.5


def flat(weights: Weights) -> list[Tensor]:
    """Each layer's biases, and then its weights by row, column, input and output."""
    names = [name for name in weights if not name.endswith("bias")]
    return [part for name in names for part in (weights[f"{name}.bias"], weights[name].permute(2, 3, 1, 0))]


def chain(key: Words, value: Words) -> Words:
    """Twin: `chain` in src/hash.rs."""
    mixed: Words = key ^ (value * np.uint32(0x9E3779B9))
    for shift, factor in ((16, 0x21F0AAAD), (15, 0x735A2D97), (15, 1)):
        mixed = (mixed ^ (mixed >> np.uint32(shift))) * np.uint32(factor)
    return mixed


def noise() -> Tensor:
    """Each byte of a node's hash is one of its uniform numbers."""
    rows, columns = (np.indices(SHAPE) + np.array(FIRST)[:, None, None]).astype(np.uint32)
    hashes = chain(chain(np.full(SHAPE, KEY, np.uint32), rows), columns)
    levels = np.array([hashes >> np.uint32(8 * k) & np.uint32(255) for k in range(network.NOISES)], np.float32)
    return (torch.from_numpy(levels)[None] - 127.5) * (12**0.5 / 256)


def case(weights: Weights) -> list[Tensor]:
    """Some made-up ground, and the detail that the network draws for it."""
    torch.manual_seed(0)
    ground = network.averaged(torch.randn(1, 1, *SHAPE)) * 8 + 0.02 * torch.randn(1, 1, *SHAPE)
    features, bend = network.describe(ground, torch.tensor([CELL]))
    raw = network.outputs(weights, features, noise())
    power = raw.square().mean(1, keepdim=True) / CEILING**2
    return [ground, network.detail(raw / (1 + power**2) ** 0.25, bend)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("checkpoint", "model", "case"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    weights = torch.load(args.checkpoint)["average"]
    for path, parts in ((args.model, flat(weights)), (args.case, case(weights))):
        path.write_bytes(b"".join(part.numpy().astype("<f4").tobytes() for part in parts))


if __name__ == "__main__":
    main()

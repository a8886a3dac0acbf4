"""Trains the network of `--detail learned` on one core, and goes on from its checkpoint if there is one.

Usage: train.py GROUND/train CHECKPOINT [--steps N] [--seed N] [--bfloat16]
Needs pytorch, numpy, scipy and rasterio. docs/learned.md says how to get them, and what the losses are for.
"""

import argparse
import time
from pathlib import Path

import judges
import network
import numpy as np
import torch
from batches import FRESH, Batches
from ground import Ground
from network import Weights
from torch import Tensor
from torch.nn import functional

STEPS = 90_000
# The steps before the critic joins in, and between checkpoints.
WARM_UP, ROUND = 1500, 1000
# The greatest learning rates: of Adam for the network and for the critic, and of Muon for the network's body.
RATES = {"adam": 6e-4, "critic": 8e-4, "muon": 3e-3}
LOSSES = {
    "energy": 2.0,
    "parent": 1.0,
    "critic": 1.0,
    "features": 2.0,
    "pits": 120.0,
    "roughness": 3.0,
    "lattice": 10.0,
}
# The network may have this share of the real ground's pits, since those of each level add to the last one's.
PITS = 0.7
# The share of the crops whose cells are misstated, once the network has learnt what the true ones tell.
DISGUISED, DISGUISED_FROM = 0.2, 40_000


def orthogonal(update: Tensor) -> Tensor:
    """The nearest orthogonal matrices, roughly, by the quintic iteration of Muon (Jordan and others, 2024)."""
    matrices = functional.normalize(update.flatten(1), dim=1).view(len(update), network.WIDTH, -1)
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = torch.baddbmm(
            matrices, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrices, beta=3.4445
        )
    return matrices.view(update.shape)


class Trainer:
    def __init__(self, ground: Ground, bfloat16: bool) -> None:
        self.ground, self.step = ground, 0
        self.precision = torch.autocast("cpu", torch.bfloat16, enabled=bfloat16)
        self.weights, self.critic = network.initial(), judges.initial_critic()
        self.average = {name: weight.clone() for name, weight in self.weights.items()}
        for weight in (*self.weights.values(), *self.critic.values()):
            weight.requires_grad_()
        inside = [name for name in self.weights if name.startswith(("inner", "outer")) and "bias" not in name]
        self.body = [self.weights[name] for name in inside]
        self.momentum = torch.zeros(len(self.body), *self.body[0].shape)
        rest = [weight for name, weight in self.weights.items() if name not in inside]
        self.adams = [torch.optim.Adam(own, betas=(0.5, 0.99), fused=True) for own in (rest, [*self.critic.values()])]

    def save(self, path: Path) -> None:
        state = {name: getattr(self, name) for name in ("step", "weights", "critic", "average", "momentum")}
        torch.save(state | {"adams": [adam.state_dict() for adam in self.adams]}, path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)

    def load(self, path: Path) -> None:
        state = torch.load(path)
        self.step, self.average, self.momentum = state["step"], state["average"], state["momentum"]
        for own, stored in ((self.weights, state["weights"]), (self.critic, state["critic"])):
            for name, weight in own.items():
                weight.data.copy_(stored[name])
        for adam, stored in zip(self.adams, state["adams"]):
            adam.load_state_dict(stored)

    def disguises(self, count: int) -> Tensor:
        """By how much each crop's cells are said to be smaller than they are, as those of a bare heightmap would be."""
        if self.step < DISGUISED_FROM:
            return torch.ones(count, 1, 1, 1)
        chance, size = torch.rand(2, count, 1, 1, 1)
        return torch.where(chance < DISGUISED, (6 * size - 1).exp(), 1)

    def losses(self, batches: Batches) -> dict[str, Tensor]:
        """The network's losses on one batch, on which the critic also learns."""
        given, parent, real, cell, trust = batches.draw()
        steeper = self.disguises(len(given))
        features, bend = network.describe(given * steeper, cell / steeper.view(-1, 1))
        bend = bend / steeper
        # The fresh crops are drawn twice.
        features, bend, smooth = (torch.cat([own, own[:FRESH]]) for own in (features, bend, network.cubic(given)))
        with self.precision:
            raw = network.outputs(self.weights, features, network.white(features))
        made, again = (smooth + network.detail(raw, bend)).split(len(given))
        batches.keep(made.detach())

        bend = bend[: len(given)] + 1e-4
        unit, real_unit = (
            functional.interpolate(own, made.shape[2:], mode="bilinear", align_corners=True)
            for own in (bend, network.describe(parent, cell)[1] + 1e-4)
        )
        # The energy score is least when the draws are spread as the truth is.
        one, truth, size = made[:FRESH], real[:FRESH], 0.11 * unit[:FRESH]
        misses = judges.distance(one, truth, size) + judges.distance(again, truth, size)
        drift = (judges.restricted(made) - given[..., 1:-1, 1:-1]) / (0.11 * bend[..., 1:-1, 1:-1])
        losses = {
            "energy": (misses - 0.95 * judges.distance(one, again, size)) / 2,
            "parent": (trust * drift.square().mean((1, 2, 3))).mean(),
        }
        if self.step < WARM_UP:
            return losses
        unit, real_unit = unit[..., 1:-1, 1:-1], real_unit[..., 1:-1, 1:-1]
        seen = judges.view(made, unit, cell)
        return losses | {
            **self.contest(seen, judges.view(real, real_unit, cell)),
            "pits": functional.relu(judges.pits(made, unit) - PITS * judges.pits(real, real_unit)).mean(),
            "roughness": (judges.roughness(made) - judges.roughness(real)).square().mean(),
            "lattice": judges.lattice(seen),
        }

    def contest(self, made: Tensor, real: Tensor) -> dict[str, Tensor]:
        """Teaches the critic, and gives its verdict on what was `made`."""
        # A stride would otherwise show it only one parity of the lattice.
        row, column = torch.randint(4, (2,)).tolist()
        made, real = (seen[..., row : row + 75, column : column + 75] for seen in (made, real))
        with self.precision:
            fake_logits, ours = judges.criticise(self.critic, made)
            real_logits, theirs = judges.criticise(self.critic, real)
        wrong = [functional.softplus(own).mean() for own in (*fake_logits, *(-logits for logits in real_logits))]
        torch.stack(wrong).sum().backward(inputs=[*self.critic.values()], retain_graph=True)
        theirs = theirs.detach()
        return {
            "critic": torch.stack([functional.softplus(-logits).mean() for logits in fake_logits]).sum(),
            "features": (ours - theirs).abs().mean() / theirs.abs().mean(),
        }

    def learn(self, batches: Batches, steps: int) -> dict[str, Tensor]:
        for weight in (*self.weights.values(), *self.critic.values()):
            weight.grad = None
        losses = self.losses(batches)
        torch.stack([LOSSES[name] * loss for name, loss in losses.items()]).sum().backward(
            inputs=[*self.weights.values()]
        )
        torch.nn.utils.clip_grad_norm_(self.weights.values(), 2.0)
        self.step += 1
        rate = min(self.step / 50, 1, (1 - self.step / steps) / 0.7 + 0.04) * (3 if self.step < WARM_UP else 1)
        for adam, greatest in zip(self.adams, (RATES["adam"] * rate, RATES["critic"] * max(rate, 0.3))):
            adam.param_groups[0]["lr"] = greatest
            adam.step()
        with torch.no_grad():
            gradient = torch.stack([weight.grad for weight in self.body if weight.grad is not None]).contiguous()
            self.momentum.mul_(0.8).add_(gradient)
            for weight, update in zip(self.body, orthogonal(gradient + 0.8 * self.momentum)):
                weight.mul_(1 - 0.02 * RATES["muon"] * rate).sub_(update, alpha=RATES["muon"] * rate)
            for name, weight in self.weights.items():
                self.average[name].lerp_(weight, max(0.002, 10 / (self.step + 9)))
        return losses

    def round(self, seed: int, steps: int) -> Weights:
        """Learns up to the next checkpoint, and gives the mean losses. Its random numbers depend on no earlier round."""
        random = np.random.default_rng([seed, self.step])
        torch.manual_seed(int(random.integers(1 << 62)))
        batches, sums = Batches(self.ground, random), dict.fromkeys(LOSSES, torch.zeros(()))
        for _ in range(ROUND):
            for name, loss in self.learn(batches, steps).items():
                sums[name] = sums[name] + loss.detach() / ROUND
        return sums


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ground", type=Path)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bfloat16", action="store_true", help="twice as fast on a CPU that has it; else far slower")
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(args.seed)
    trainer = Trainer(Ground(args.ground), args.bfloat16)
    if args.checkpoint.exists():
        trainer.load(args.checkpoint)
    while trainer.step < args.steps:
        losses = ", ".join(f"{name} {loss:.4f}" for name, loss in trainer.round(args.seed, args.steps).items())
        print(f"step {trainer.step}, {time.process_time():.0f} s: {losses}", flush=True)
        trainer.save(args.checkpoint)


if __name__ == "__main__":
    main()

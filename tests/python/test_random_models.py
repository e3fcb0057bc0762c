"""Random models under random edits by the host. PDSL_SEEDS=FIRST:END tries more of them.

Every fourth is in mixed precision. Half of them change their box, and have events.
"""

import os
from random import Random

import numpy as np
import pytest
from random_models import RESULTS, Model, Reference

import pdsl

SEEDS = range(*map(int, os.environ.get("PDSL_SEEDS", "0:4").split(":")))


class Trial:
    """Two simulations and the reference, which all get the same edits."""

    def __init__(self, seed, options):
        self.random, self.numbers = Random(seed), np.random.default_rng(seed)
        self.model, self.options = Model(self.random, has_protocol=seed % 4 >= 2), options
        self.tolerance = 1e-3 if options["precision"] == "mixed" else 1e-7
        self.dimension = self.random.choice([1, 2, 3, 3])
        edges = np.diag(self.numbers.choice([1.5, 3.0, 4.5], self.dimension) * self.numbers.uniform(1, 1.2))
        edges += np.tril(self.numbers.uniform(-0.4, 0.4, edges.shape), -1) * self.random.randint(0, 1)
        box = pdsl.Box(edges, periodic=self.numbers.random(self.dimension) < 0.8)
        self.reference = Reference(self.model, box)
        maps = self.reference.maps
        self.sims = [pdsl.Simulation.from_source(self.model.text(), box, globals=maps, **options) for _ in range(2)]
        for name in self.model.types:
            self.insert(name, self.random.randint(4, 10))
        self.connect()

    def insert(self, name=None, count=1):
        name = name or self.random.choice(self.model.types)
        given = {
            "x": self.numbers.uniform(-0.5, 1.5, (count, self.dimension)) @ self.reference.box.vectors,
            "v": self.numbers.normal(0, self.random.choice([0.002, 0.03]), (count, self.dimension)),
            "w": self.numbers.uniform(1, self.random.randint(1, 2), count),
            "kind": self.numbers.integers(0, 3, count),
        }
        ids = [sim.insert(name, **given) for sim in self.sims][-1]
        for row, id in enumerate(ids):
            self.reference.insert(name, id, **{key: values[row] for key, values in given.items()})

    def connect(self):
        for one in [one for one in self.model.interactions if one.is_group] * 4:
            if not all(self.reference.of(types) for types in one.members):
                continue
            ids, k = [self.random.choice(self.reference.of(types)).id for types in one.members], self.random.random()
            if len(set(ids)) == len(ids):
                self.reference.groups[one.name].append((ids, k))
                for sim in self.sims:
                    sim.connect(one.name, [ids], k=k)

    def delete(self):
        particle = self.random.choice(self.reference.of(self.model.types) or [None])
        if particle and len(self.reference.of(particle.type)) > 1:
            self.reference.delete(particle.id)
            for sim in self.sims:
                sim.delete(particle.type, ids=[particle.id])

    def assign(self):
        name, quantity = self.random.choice(self.model.types), self.random.choice("xxw")
        values = self.sims[0].get(name, quantity)
        values += self.numbers.normal(0, 0.1, values.shape)
        for particle, value in zip(self.reference.of(name), values, strict=True):
            setattr(particle, quantity, value)
        for sim in self.sims:
            sim.set(name, quantity, values)

    def resize(self):
        box, factor = self.reference.box, self.numbers.uniform(0.95, 1.1)
        for particle in self.reference.of(self.model.types):
            crossings = np.floor(particle.x @ np.linalg.inv(box.vectors)) * box.periodic
            particle.x = particle.x + (factor - 1) * crossings @ box.vectors
        box.vectors *= factor
        for sim in self.sims:
            sim.set_box(self.reference.box)

    def run(self, steps):
        """The first simulation runs straight through. The second stops at every step, and restarts in the middle."""
        self.reference.run(steps)
        self.sims[0].run(steps)
        for step in range(steps):
            if step == steps // 2:
                self.sims[1].save("state.pdslck")
                self.sims[1] = pdsl.Simulation.load("state.pdslck", **self.options)
            self.sims[1].run(1)

    def compare(self):
        np.testing.assert_allclose(self.sims[0].box.vectors, self.reference.box.vectors, atol=self.tolerance)
        self.reference.box.vectors = self.sims[0].box.vectors
        for name, listed in self.reference.groups.items():
            assert self.sims[0].groups(name).tolist() == [ids for ids, _ in listed], self.model.text()
        for name in self.model.types:
            assert self.sims[0].ids(name).tolist() == [one.id for one in self.reference.of(name)], self.model.text()
            for quantity in ("x", "past", *RESULTS):
                straight, interrupted = (sim.get(name, quantity) for sim in self.sims)
                wanted = np.reshape([getattr(one, quantity) for one in self.reference.of(name)], straight.shape)
                where = f"{name}.{quantity} at step {self.reference.step} of\n{self.model.text()}"
                np.testing.assert_allclose(straight, wanted, rtol=self.tolerance, atol=self.tolerance, err_msg=where)
                np.testing.assert_array_equal(straight, interrupted, err_msg=where)
                # Some of these models are chaotic, so the reference must not keep its own rounding.
                for particle, value in zip(self.reference.of(name), straight, strict=True):
                    setattr(particle, quantity, value)
        self.reference.level = self.sims[0].globals["LEVEL"]


@pytest.mark.filterwarnings("ignore:.*this overwrites")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_does_what_the_rules_say_however_it_is_interrupted(target, seed):
    trial = Trial(seed, target.options | {"precision": "mixed" if seed % 4 == 3 else "double"})
    for _ in range(12):
        trial.run(trial.random.randint(1, 5))
        trial.compare()
        trial.random.choice([trial.insert, trial.connect, trial.delete, trial.assign, trial.resize] + [dict] * 5)()

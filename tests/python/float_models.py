"""Small models for the tests of mixed precision, and their comparison with double."""

import numpy as np

import pdsl

NUMBERS = np.random.default_rng


def model(quantities, interactions, before="", types="Atom"):
    """A model whose every step updates all its interactions."""
    names = [
        line.split("interaction ")[1].split("(")[0] for line in interactions.splitlines() if "interaction " in line
    ]
    updates = "; ".join(f"update {name}" for name in names)
    particles = "".join(f"particle {name} {{ x: mut position, {quantities} }}\n" for name in types.split())
    filters = " ".join(f"particle {name} {{ {updates} }}" for name in types.split())
    return f"{before}\n{particles}{interactions}\nsimulation {{ step {{ {filters} }} }}"


def stepped(text, box, options, precision="mixed", **values):
    sim = pdsl.Simulation.from_source(text, box, precision=precision, **options)
    sim.insert("Atom", **values)
    sim.run(1)
    return sim


def beside_double(text, box, target, names, tolerance=1e-5, **values):
    """Each quantity must be near double's, on the scale of its largest value."""
    options = {"globals": values.pop("globals", {})}
    mixed = stepped(text, box, options | target.options, **values)
    double = stepped(text, box, options | {"target": "cpu"}, "double", **values)
    for name in names.split():
        found, wanted = mixed.get("Atom", name), double.get("Atom", name)
        if wanted.dtype.kind == "f":
            scale = np.abs(wanted[np.isfinite(wanted)]).max()
            np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance * scale, err_msg=name)
            assert scale > 0, name
        else:
            np.testing.assert_array_equal(found, wanted, err_msg=name)
    return mixed, double


def liquid(side=6, spacing=1.1):
    sites = np.array(list(np.ndindex(side, side, side)), float)
    return spacing * (sites + NUMBERS(1).uniform(-0.1, 0.1, sites.shape)), [side * spacing] * 3

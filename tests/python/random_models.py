"""Random models, each with a plain reference that follows the language's rules pair by pair.

Their expressions are written so that PDSL and Python both read them, and mean the same.
"""

import itertools
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

RESULTS = {"F": "[f64; NDIM]", "G": "[f64; NDIM]", "s": "f64", "t": "f64", "low": "f64", "n": "i64"}

# The reducer, the targets and the value. {vector} and {scalar} are results of other interactions, or constants.
PAIR_OUTPUTS = [
    ("sum", "a.{V} = -b.{V}", "(a.w + 2.0 * b.w) * (2.0 - r) * d + a.v"),
    ("sum", "a.{V} = -b.{V}", "a.w * b.w * exp(-r) * d"),
    ("sum", "a.{V}", "sin(b.{scalar}) * d"),
    ("sum", "b.{V}", "r * a.{vector} - d"),
    ("sum", "a.{V}, b.{V}", "[r * b.v, a.w * a.v]"),
    ("sum", "a.{S} = b.{S}", "cos(a.{scalar} - 2.0 * b.{scalar}) * r"),
    ("sum", "-a.{S}, b.{S}", "[b.w, r * r]"),
    ("sum", "a.{S}", "atan(dot(d, b.{vector}))"),
    ("min", "a.low = b.low", "r * a.w"),
    ("max", "b.n", "id(a) + a.kind"),
    ("sum", "a.n = b.n", "1 + a.kind * id(b)"),
]
GROUP_OUTPUTS = [
    ("sum", "a.{V} = -b.{V}", "k * distvec(a, b) + b.v"),
    ("sum", "b.{V}", "a.w * distvec(b, a)"),
    ("sum", "a.{S}, b.{S}", "[k, sin(a.{scalar})]"),
    ("min", "a.low = b.low", "length(distvec(a, b))"),
]
TRIPLE_OUTPUTS = [
    ("sum", "a.{V} = -c.{V}, b.{V}", "[distvec(a, c), k * distvec(c, b)]"),
    ("sum", "a.{S} = b.{S} = c.{S}", "cos(dot(c.{vector}, distvec(a, b)))"),
    ("min", "c.low", "k * b.w"),
    ("sum", "c.n", "id(a)"),
]
MOVES = ["x = x + v", "x = x + 0.5 * v + 0.01 * {V} / (1.0 + length({V}))", "x = x + cos(LEVEL) * v"]
MAPS = ["0.99", "1.0 + 0.02 * sin(LEVEL)", "SHEAR", "TWIST"]
LINKING = "sin(9.0 * r + a.w - 2.0 * b.w) > 0.7"
BREAKING = "cos(40.0 * k * length(distvec(a, b))) > 0.9"
# A few particles in each hundred meet these in a step.
BIRTH = "(7 * id() + current_step()) % 23 == 0"
DEATH = "(5 * id() + current_step()) % 19 == 0"
RANGES = [(0, None, 1)] * 4 + [(0, None, 3), (5, 400, 1), (1, None, 2), (0, 20, 1), (7, 8, 1)]
FUNCTIONS = {"sin": np.sin, "cos": np.cos, "exp": np.exp, "atan": np.arctan, "dot": np.dot, "length": np.linalg.norm}
REDUCERS = {"sum": np.add, "min": np.minimum, "max": np.maximum}


@dataclass
class Interaction:
    name: str
    members: list  # the types that each may have
    outputs: list
    is_group: bool
    cutoff: float | None = None
    excludes: tuple = ()
    link: str | None = None  # the groups that its pairs may form
    breaks: bool = False

    @property
    def types(self):
        return sorted(set().union(*self.members))

    def text(self):
        members = ", ".join(f"{name}: {' | '.join(types)}" for name, types in zip("abc", self.members, strict=False))
        head = f"fixed group interaction {self.name}({members}) with (k: f64)"
        if not self.is_group:
            head = f"pair interaction {self.name}({members}) for |d| = r" + f" < {self.cutoff}" * bool(self.cutoff)
            head += f" except {', '.join(self.excludes)}" * bool(self.excludes)
        lines = [f"    quantity q{at} -[{one[0]}]-> {one[1]} {{ {one[2]} }}\n" for at, one in enumerate(self.outputs)]
        lines += [f"    connect {self.link} with (k = r) if {LINKING}\n"] * bool(self.link)
        lines += [f"    disconnect if {BREAKING}\n"] * self.breaks
        return f"{head} {{\n{''.join(lines)}}}\n"


def targets_of(text):
    """The part of the value, the sign, the member and the quantity of each target."""
    parts = text.split(", ")
    return [
        (at if len(parts) > 1 else None, -1 if one[0] == "-" else 1, *one.lstrip("-").split("."))
        for at, part in enumerate(parts)
        for one in part.split(" = ")
    ]


class Model:
    def __init__(self, random, has_protocol=False):
        self.random = random
        self.types = list("ABC"[: random.randint(1, 3)])
        self.movers = [name for name in self.types if name == "A" or random.random() < 0.7]
        self.interactions = []
        updates = [self.add_update() for _ in range(random.randint(1, 3))]
        self.blocks = []
        for at in range(random.randint(1, 2)):
            stages = [("move", [name], random.choice(MOVES).format(V=random.choice("FG"))) for name in self.movers]
            stages += [("update", update, None) for update in updates] + [("global", None, None)] * random.randint(0, 1)
            random.shuffle(stages)
            self.blocks.append((random.choice(RANGES), stages[: 2 if at else None]))
        if has_protocol:
            self.add_protocol()

    def add_protocol(self):
        """Changes of the box, births, deaths, and links that form and break."""
        random = self.random
        link = Interaction("Link", [self.types] * 2, [("sum", "a.t = b.t", "k")], is_group=True, breaks=True)
        for one in self.interactions:
            one.breaks = one.is_group and random.random() < 0.5
            one.link = "Link" if not one.is_group and random.random() < 0.7 else None
            one.excludes += ("Link",) * (not one.is_group and random.random() < 0.3)
        self.interactions.append(link)
        extras = [("update", [link], None), *(("deform", None, random.choice(MAPS)) for _ in range(2))]
        extras += [("birth", [name], random.choice(self.types)) for name in self.types]
        extras += [("death", [name], None) for name in self.types]
        for extra in extras:
            stages = random.choice(self.blocks)[1]
            stages.insert(random.randint(0, len(stages)), extra)

    def some_types(self):
        return sorted(self.random.sample(self.types, self.random.randint(1, min(2, len(self.types)))))

    def add_update(self):
        """One interaction, or two updated jointly. They write one vector and one scalar, and read the others."""
        random = self.random
        (vector, other_vector), (scalar, other_scalar) = random.sample("FG", 2), random.sample("st", 2)
        names = {"V": vector, "S": scalar, "vector": random.choice([other_vector, "v"])}
        names["scalar"] = random.choice([other_scalar, "w"])
        reducer_of_n = random.choice(["sum", "max"])
        update = []
        for _ in range(random.randint(1, 2)):
            size = random.choice([0, 0, 0, 2, 3, 3])
            forms = {0: PAIR_OUTPUTS, 2: GROUP_OUTPUTS, 3: GROUP_OUTPUTS + TRIPLE_OUTPUTS}[size]
            forms = [form for form in forms if ".n" not in form[1] or form[0] == reducer_of_n]
            outputs = [[part.format(**names) for part in form] for form in random.sample(forms, random.randint(1, 3))]
            members = [self.some_types() for _ in range(size or 2)]
            one = Interaction(f"I{len(self.interactions)}", members, outputs, size > 0)
            if not one.is_group:
                one.cutoff = random.choice([0.7, 1.0, 1.0, 1.1, 1.6, None])
                one.excludes = tuple(other.name for other in self.interactions if other.is_group)[
                    : random.randint(0, 2)
                ]
            self.interactions.append(one)
            update.append(one)
        # A joint update brings the same types to each of its interactions.
        return update if update[0].types == update[-1].types else update[-1:]

    def text(self):
        results = ", ".join(f"{name}: mut {kind}" for name, kind in RESULTS.items())
        text = "global LEVEL: mut f64 = 0.0;\n"
        text += "global SHEAR: mut [[f64; NDIM]; NDIM];\nglobal TWIST: mut [[f64; NDIM]; NDIM];\n"
        for name in self.types:
            position = "mut position" if name in self.movers else "position"
            text += (
                f"particle {name} {{ x: {position}, v: [f64; NDIM], w: f64, kind: i64, past: mut f64, {results} }}\n"
            )
        text += "".join(one.text() for one in self.interactions) + "simulation {\n"
        for (first, end, stride), stages in self.blocks:
            text += f"    step {first}..{end or ''},{stride} {{\n"
            text += "".join(f"        {self.stage_text(*stage)}\n" for stage in stages) + "    }\n"
        return text + "}\n"

    @staticmethod
    def stage_text(kind, what, statement):
        if kind == "move":
            return f"particle {what[0]} {{ {statement} }}"
        if kind == "global":
            return "global { LEVEL = 0.5 * LEVEL + mean(A: sin(s)) }"
        if kind == "deform":
            return f"global {{ deform_box({statement}) }}"
        if kind == "birth":
            return (
                f"particle {what[0]} {{ if {BIRTH} {{ insert {statement} {{ x += 9.0 * v; v *= -1.1; w += 0.1 }} }} }}"
            )
        if kind == "death":
            return f"particle {what[0]} {{ if {DEATH} {{ delete() }} }}"
        update = ", ".join(one.name for one in what)
        return f"particle {', '.join(what[0].types)} {{ let old = sin(t); update {update}; past += old * cos(s) }}"


class Reference:
    def __init__(self, model, box):
        self.model, self.box = model, box
        self.particles = {}  # by id
        self.groups = {one.name: [] for one in model.interactions if one.is_group}
        self.level, self.step, self.next_id = 0.0, 0, 0
        identity = np.eye(len(box.vectors))
        self.maps = {"SHEAR": identity + 0.02 * np.eye(len(identity), k=1), "TWIST": identity + 0.01 * identity[::-1]}
        self.births, self.deaths, self.breakings, self.picks = [], set(), [], {}

    def insert(self, type, id, **quantities):
        zeros = {name: np.zeros(len(self.box.vectors)) if "[" in kind else 0 for name, kind in RESULTS.items()}
        self.particles[id] = SimpleNamespace(type=type, id=id, past=0, **zeros, **quantities)
        self.next_id = id + 1

    def delete(self, id):
        del self.particles[id]
        self.groups = {name: [one for one in listed if id not in one[0]] for name, listed in self.groups.items()}

    def of(self, types):
        return [one for one in self.particles.values() if one.type in types]

    def images(self, a, b):
        """Separations from a to the images of b, nearest first."""
        vectors, periodic = self.box.vectors, self.box.periodic
        cells = np.round(np.linalg.solve(vectors.T, b.x - a.x)) * periodic
        found = b.x - a.x - (cells + self.offsets) @ vectors
        return found[np.argsort((found**2).sum(axis=1), kind="stable")]

    def encounters(self, one):
        """What the body sees each time, and whether the pair counts only for outputs that name a single member."""
        if one.is_group:
            for group in self.groups[one.name]:
                members = {name: self.particles[id] for name, id in zip("abc", group[0], strict=False)}
                yield members | {"k": group[1], "group": group}, False
            return
        for a, b in itertools.product(self.of(one.members[0]), self.of(one.members[1])):
            is_excluded = a is not b and any(
                {a.id, b.id} <= set(ids) for name in one.excludes for ids, _ in self.groups[name]
            )
            goes_both_ways = b.type in one.members[0] and a.type in one.members[1]
            for d in self.images(a, b)[int(is_excluded or a is b) : None if one.cutoff else 1]:
                if one.cutoff and d @ d >= one.cutoff**2:
                    break
                is_second = (a.id, *d) > (b.id, *-d)
                yield {"a": a, "b": b, "d": d, "r": np.sqrt(d @ d)}, goes_both_ways and is_second

    def update(self, interactions):
        identities = {"sum": 0, "min": np.inf, "max": np.iinfo(np.int64).min}
        for one in interactions:
            for reducer, targets, _ in one.outputs:
                for _, _, member, name in targets_of(targets):
                    for particle in self.of(one.members["abc".index(member)]):
                        setattr(particle, name, 0 * particle.x if name in "FG" else identities[reducer])
        functions = FUNCTIONS | {"id": lambda particle: particle.id, "distvec": lambda a, b: self.images(a, b)[0]}
        for one in interactions:
            outputs = [(REDUCERS[how], targets_of(to), compile(what, "", "eval")) for how, to, what in one.outputs]
            for names, is_repeat in self.encounters(one):
                if one.breaks and eval(BREAKING, functions, names):
                    self.breakings.append(names["group"])
                if one.link and not is_repeat and eval(LINKING, functions, names):
                    self.pick(names["a"].id, names["b"].id, names["r"], (one.link, *one.excludes))
                for combine, targets, expression in outputs:
                    if is_repeat and len({target[2] for target in targets}) > 1:
                        continue
                    value = eval(expression, functions, names)
                    for part, sign, member, name in targets:
                        share = sign * (value if part is None else value[part])
                        setattr(names[member], name, combine(getattr(names[member], name), share))

    def pick(self, a, b, r, excludes):
        if a != b and not any({a, b} <= set(ids) for name in excludes for ids, _ in self.groups[name]):
            for own, partner in ((a, b), (b, a)):
                self.picks[own] = min(self.picks.get(own, (np.inf,)), (r, partner, [a, b]))

    def deform(self, matrix):
        matrix = matrix if np.ndim(matrix) else matrix * np.eye(len(self.box.vectors))
        self.box.vectors = self.box.vectors @ matrix.T
        for particle in self.particles.values():
            particle.x = matrix @ particle.x

    def meeting(self, types, condition):
        return [
            one for one in self.of(types) if eval(condition, {"id": one.id.__int__, "current_step": self.step.__int__})
        ]

    def settle_events(self):
        for name, listed in self.groups.items():
            self.groups[name] = [one for one in listed if not any(one is broken for broken in self.breakings)]
        for own, (r, partner, ids) in sorted(self.picks.items()):
            if own < partner and self.picks[partner][1] == own:
                self.groups["Link"].append((ids, r))
        for id in self.deaths:
            self.delete(id)
        for child in sorted(self.births, key=lambda child: child.id):  # It still has its parent's id.
            child.id, self.next_id = self.next_id, self.next_id + 1
            self.particles[child.id] = child
        self.births, self.deaths, self.breakings, self.picks = [], set(), [], {}

    def run_stage(self, kind, what, statement):
        if kind == "move":
            for particle in self.of(what):
                exec(statement, FUNCTIONS | {"LEVEL": self.level}, vars(particle))
        elif kind == "global":
            self.level = 0.5 * self.level + np.mean([np.sin(one.s) for one in self.of("A")] or 0)
        elif kind == "deform":
            self.deform(eval(statement, FUNCTIONS | self.maps | {"LEVEL": self.level}))
        elif kind == "birth":
            for one in self.meeting(what, BIRTH):
                changes = {"type": statement, "x": one.x + 9 * one.v, "v": -1.1 * one.v, "w": one.w + 0.1}
                self.births.append(SimpleNamespace(**vars(one) | changes))
        elif kind == "death":
            self.deaths |= {one.id for one in self.meeting(what, DEATH)}
        else:
            olds = [(one, np.sin(one.t)) for one in self.of(what[0].types)]
            self.update(what)
            for particle, old in olds:
                particle.past += old * np.cos(particle.s)

    def run(self, steps):
        self.offsets = np.array(list(itertools.product(*(range(-2, 3) if one else [0] for one in self.box.periodic))))
        for _ in range(steps):
            for (first, end, stride), stages in self.model.blocks:
                for stage in stages if self.step in range(first, end or self.step + 1, stride) else []:
                    self.run_stage(*stage)
            self.settle_events()
            self.step += 1

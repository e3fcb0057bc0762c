"""A resumed run is the same experiment, and a run that would mislead is warned."""

from pathlib import Path

import pytest

import pdsl
from support import command, warnings_seen, write_run

MODEL = """global KICK: f64 = 1.0; global TWICE: f64 = 2.0 * KICK; global DRIFT: mut f64 = 0.0;
particle A { x: mut position }
simulation Walk { step { global { DRIFT *= 0.9 } particle A { x[0] += TWICE * random_normal() + DRIFT } } }
simulation Rest { init { particle A { x[0] = 0.0 } } }
"""
RUN = """steps = 20
simulation = "Rest"
seed = 3
globals = { KICK = 4.0 }
box.lengths = [9]
particles.A.count = 2
log = { every = 5, file = "log.csv", columns = { x = "sum(A: x[0])" } }
checkpoint.file = "state.pdslck"
"""
GIVEN = ["--seed", 7, "--simulation", "Walk", "-D", "KICK=1.0 / 4.0", "-D", "DRIFT=5"]


def test_resuming_keeps_what_the_first_run_was_given(target):
    run = ["run", write_run(RUN, MODEL), *target.flags]
    command(*run, *GIVEN, "--output-dir", "whole")
    command(*run, *GIVEN, "--steps", 5)
    for steps in (12, 20):
        done = command(*run, "--resume", "--steps", steps)
        assert "the seed 7, the simulation `Walk`, KICK = 1.0 / 4.0, DRIFT = 5" in done.stdout
        assert done.stderr == ""
    assert Path("log.csv").read_text() == Path("whole/log.csv").read_text()


def test_so_does_a_host():
    write_run(RUN, MODEL)
    whole = pdsl.Simulation.from_run_file("run.toml", simulation="Walk", globals={"KICK": 0.5}, skin=0.25)
    whole.globals["DRIFT"] = 2.0
    whole.run(10)
    with warnings_seen() as texts:
        resumed = pdsl.Simulation.from_run_file("run.toml", resume=True)
    resumed.run()
    again = pdsl.Simulation.from_run_file(
        "run.toml", simulation="Walk", globals={"KICK": 0.5, "DRIFT": 2.0}, output_dir="whole"
    )
    again.run()
    assert (resumed.get("A", "x").tolist(), texts) == (again.get("A", "x").tolist(), [])


def test_what_is_given_again_wins_and_what_differs_is_said():
    run = write_run(RUN, MODEL)
    command("run", run, *GIVEN, "--steps", 5)
    said = command("run", run, "--resume", "--steps", 6, "--seed", 8, "-D", "KICK=3", "--simulation", "Rest").stderr
    for difference in ("seed was 7, and is now 8", "`KICK` was 0.25, and is now 3", "`Rest`, whose `init` is skipped"):
        assert difference in said
    assert command("run", run, "--resume").stderr == ""
    assert pdsl.Simulation.load("state.pdslck").globals["TWICE"] == 6


def test_an_edit_of_the_run_file_or_the_model_takes_effect_and_is_said():
    command("run", write_run(RUN, MODEL), "--steps", 5)
    edited = write_run(RUN.replace("seed = 3", "seed = 4").replace("4.0", "5.0"), MODEL + "// more")
    said = command("run", edited, "--resume").stderr
    for difference in ("seed was 3, and is now 4", "`KICK` was 4, and is now 5", "text of the model has changed"):
        assert difference in said


@pytest.mark.parametrize("name", ["a.gsd", "a.xyz", "a.data", "a.dump", "a.csv"])
def test_a_run_from_a_later_frame_is_warned_that_it_repeats_the_noise(name):
    start = 'simulation = "Walk"\nsteps = 20\nbox.lengths = [9, 9, 9]\n'
    command("run", write_run(start + f'seed = 5\nparticles.A.count = 2\noutput.file = "{name}"', MODEL))

    def is_warned(text):
        return (
            "repeats that run's random noise"
            in command("check", write_run(text + f'input.file = "{name}"', MODEL)).stderr
        )

    assert is_warned(start + "seed = 5\n")
    assert is_warned(start + "seed = 6\n") == (name in ("a.dump", "a.csv"))  # These have no place for the seed.
    assert not is_warned(start + "seed = 5\nfirst_step = 20\n")
    assert not is_warned(start.replace("Walk", "Rest") + "seed = 5\n")


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("step 100 { particle A { seen = x[0] } }", "99 steps old in every row"),
        ("step 10 { particle A { update Near } }", "`step 9..,10`"),
        ("init { particle A { update Near } }", "only in `init`"),
        ("step 99..,100 { particle A { seen = x[0] } }", None),
        ("step 7 { particle A { seen = x[0] } }", None),
        ("step 10 { particle A { seen += x[0] } }", None),
        ("once 50 { particle A { seen = x[0] } }", None),
    ],
)
def test_a_column_that_is_stale_in_every_row_is_warned(block, message):
    run = write_run(
        'steps = 0\nbox.lengths = [9]\nlog = { every = 100, columns = { it = "mean(A: seen)" } }',
        f"""particle A {{ x: mut position, seen: mut f64 }}
        pair interaction Near(a: A, b: A) for r < 1.0 {{ quantity q -[sum]-> a.seen {{ r }} }}
        simulation {{ step {{ particle A {{ x[0] += 1.0 }} }} {block} }}""",
    )
    said = command("check", run).stderr
    assert message in said if message else said == ""


def test_a_derivative_through_an_update_is_warned_in_a_column_too():
    run = write_run(
        'steps = 0\nbox.lengths = [9]\nlog.columns = { it = "mean(A: diff(U, K))" }',
        """global K: f64 = 2.0; particle A { x: position, U: mut f64 }
        pair interaction I(a: A, b: A) for r < 1.0 { potential p -> energy U { K * r } }
        simulation { step { particle A { update I } } }""",
    )
    assert "run.toml:4:31: warning: this is zero" in command("check", run).stderr

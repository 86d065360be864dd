#!/usr/bin/env python3
"""Write Fischer's mutual exclusion protocol for elapse and for PHAVerLite.

usage: fischer.py PROCESSES DIRECTORY [--unsafe]

Clocks run at rates between 1 and 2. A process writes its number within 1 on its clock and reads it
back after 2.1, which is safe, or with --unsafe after 1.9. The files are fischer.toml for elapse,
and fischer.pha with fischer.cfg for PHAVerLite.
"""

import itertools
import sys
from dataclasses import dataclass
from pathlib import Path

PHASES = ["idle", "set", "test", "cs"]
# As PHAVerLite's authors set it up: a constraint hull for each location to prove the protocol, and an
# exact search that ends at the first bad state to refute it.
PROVE = """REACH_USE_CONVEX_HULL = true;
REACH_USE_CONSTRAINT_HULL = true;
both = system.{ $cs$cs$ & true };
found = system.reachable;
"""
REFUTE = """both = system.{ $cs$cs$ & true };
found = system.is_reachable(both);
"""
ANSWER = """found.intersection_assign(both);
found.is_empty;
"""


@dataclass
class Transition:
    source: str
    target: str
    label: str
    guard: str = "true"
    restarts: bool = False


def lock(count: int) -> list[Transition]:
    """The shared variable, with one location for each of its values."""
    transitions = []
    for i, value in itertools.product(range(1, count + 1), range(count + 1)):
        here = f"k{value}"
        transitions.append(Transition(here, f"k{i}", f"claim{i}"))
        transitions.append(
            Transition(here, here, f"won{i}" if value == i else f"lost{i}")
        )
        if value == 0:
            transitions.append(Transition(here, here, f"free{i}"))
        if value == i:
            transitions.append(Transition(here, "k0", f"release{i}"))
    return transitions


def process(i: int, wait: str) -> list[Transition]:
    return [
        Transition("idle", "set", f"free{i}", restarts=True),
        Transition("set", "test", f"claim{i}", restarts=True),
        Transition("test", "cs", f"won{i}", f"x{i} >= {wait}"),
        Transition("test", "idle", f"lost{i}", f"x{i} >= {wait}"),
        Transition("cs", "idle", f"release{i}"),
    ]


def invariant(i: int, phase: str) -> str:
    return f"x{i} <= 1" if phase == "set" else "true"


def toml_transitions(transitions: list[Transition], clock: str) -> list[str]:
    rows = [
        f'    {{ from = "{t.source}", to = "{t.target}", label = "{t.label}", guard = "{t.guard}"'
        + (f', reset = "{clock} := 0" }},' if t.restarts else " },")
        for t in transitions
    ]
    return ["transitions = [", *rows, "]"]


def toml(count: int, wait: str) -> list[str]:
    numbers = range(1, count + 1)
    lines = [
        "variables = [" + ", ".join(f'"x{i}"' for i in numbers) + "]",
        "[components.lock]",
    ]
    lines += [f"locations.k{value} = {{}}" for value in range(count + 1)]
    lines += toml_transitions(lock(count), "")
    for i in numbers:
        lines.append(f"[components.p{i}]")
        for phase in PHASES:
            law = f'flow = "1 <= x{i}\' <= 2", invariant = "{invariant(i, phase)}"'
            lines.append(f"locations.{phase} = {{ {law} }}")
        lines += toml_transitions(process(i, wait), f"x{i}")
    place = ", ".join(["lock=k0"] + [f"p{i}=idle" for i in numbers])
    lines += [
        "[initial]",
        f'"{place}" = "' + " & ".join(f"x{i} = 0" for i in numbers) + '"',
    ]
    pairs = itertools.combinations(numbers, 2)
    return [*lines, "[unsafe]", *(f'"p{i}=cs, p{j}=cs" = "true"' for i, j in pairs)]


def pha_automaton(
    name: str, clock: str, laws: dict[str, str], transitions: list[Transition]
) -> list[str]:
    lines = [f"automaton {name}"] + ([f"contr_var: {clock};"] if clock else [])
    lines.append("synclabs: " + ", ".join(sorted({t.label for t in transitions})) + ";")
    for location, law in laws.items():
        lines.append(f"loc {location}: {law};")
        for t in transitions:
            if t.source == location:
                reset = (
                    f" do {{ {clock}' == {0 if t.restarts else clock} }}"
                    if clock
                    else ""
                )
                lines.append(f"  when {t.guard} sync {t.label}{reset} goto {t.target};")
    start = f"{clock} == 0" if clock else "true"
    return [*lines, f"initially: {next(iter(laws))} & {start};", "end"]


def pha(count: int, wait: str) -> list[str]:
    numbers = range(1, count + 1)
    values = {f"k{value}": "while true wait { true }" for value in range(count + 1)}
    lines = pha_automaton("lock", "", values, lock(count))
    for i in numbers:
        rates = f"x{i}' >= 1 & x{i}' <= 2"
        laws = {
            phase: f"while {invariant(i, phase)} wait {{ {rates} }}" for phase in PHASES
        }
        lines += pha_automaton(f"p{i}", f"x{i}", laws, process(i, wait))
    return [
        *lines,
        "system = " + " & ".join(["lock"] + [f"p{i}" for i in numbers]) + ";",
    ]


def main() -> None:
    arguments = [argument for argument in sys.argv[1:] if argument != "--unsafe"]
    if len(arguments) != 2 or not arguments[0].isdecimal() or int(arguments[0]) < 2:
        sys.exit(__doc__)
    count, directory = int(arguments[0]), Path(arguments[1])
    wait = "1.9" if "--unsafe" in sys.argv else "2.1"
    directory.mkdir(parents=True, exist_ok=True)
    (directory / "fischer.toml").write_text("\n".join(toml(count, wait)) + "\n")
    (directory / "fischer.pha").write_text("\n".join(pha(count, wait)) + "\n")
    (directory / "fischer.cfg").write_text((REFUTE if "--unsafe" in sys.argv else PROVE) + ANSWER)


if __name__ == "__main__":
    main()

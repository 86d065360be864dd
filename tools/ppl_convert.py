#!/usr/bin/env python3
"""Time one conversion with the Parma Polyhedra Library, for the benchmark program.

usage: ppl_convert.py FILE        (needs: pip install passagemath-ppl)

FILE is a Normaliz input with one matrix, `cone` or `inequalities`, whose first column holds the
denominators or the constants. Prints JSON with the processor time of the conversion alone.
"""

import json
import sys
import time
from pathlib import Path

import ppl  # type: ignore[import-not-found, import-untyped, unused-ignore]


def convert(of_generators: bool, rows: list[list[int]]) -> dict[str, float]:
    system = ppl.Generator_System() if of_generators else ppl.Constraint_System()
    for first, *others in rows:
        if of_generators:
            direction = ppl.Linear_Expression(others, 0)
            system.insert(ppl.point(direction, first) if first else ppl.ray(direction))
        else:
            system.insert(ppl.Linear_Expression(others, first) >= 0)
    began = time.process_time()
    polyhedron = ppl.C_Polyhedron(system)
    answer = polyhedron.minimized_constraints() if of_generators else polyhedron.minimized_generators()
    return {"seconds": time.process_time() - began, "rows": len(answer)}


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    _, header, *matrix, _ = Path(sys.argv[1]).read_text().splitlines()
    print(json.dumps(convert(header.startswith("cone"), [[*map(int, line.split())] for line in matrix])))

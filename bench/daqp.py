"""DAQP's side of bench/daqp.ts. Each line in is a request, and each line out is its answer.

A list of problems is loaded, and answered with their solutions. An empty list solves the same ones again,
and is answered with the seconds that DAQP's own timers counted.
"""

import json
import sys
from importlib.metadata import version

import daqp
import numpy as np

ACTIVE, LOWER = 1, 2


def arrays_of(problem):
    n = len(problem["f"])
    H, f, A, upper, lower = (np.array(problem[key], float) for key in ("H", "f", "A", "upper", "lower"))
    return H, f, A.reshape(-1, n), upper, lower, np.array(problem["sense"], np.intc), problem["warm"]


def solve_all(problems):
    multipliers = None
    for *data, sense, warm in problems:
        sense = sense.copy()
        if warm and multipliers is not None:
            sense[multipliers != 0] |= ACTIVE
            sense[multipliers < 0] |= LOWER
        x, _, flag, info = daqp.solve(*data, sense)
        multipliers = info["lam"] if flag > 0 else None
        yield (x if flag > 0 else None), info


print(json.dumps(version("daqp")), flush=True)
for line in sys.stdin:
    if given := json.loads(line):
        loaded = [arrays_of(problem) for problem in given]
        answer = [
            {"iterations": info["iterations"], **({} if x is None else {"x": x.tolist()})}
            for x, info in solve_all(loaded)
        ]
    else:
        timers = [info for _, info in solve_all(loaded)]
        answer = {name: sum(info[name] for info in timers) for name in ("setup_time", "solve_time")}
    print(json.dumps(answer), flush=True)

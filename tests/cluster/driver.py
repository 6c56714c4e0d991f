"""Evaluates an expression as a task, on the Ray at an address ("" for none), and prints the result."""

import os
import sys
import threading
from types import SimpleNamespace

from fleetsweep import InputError
from fleetsweep.settings import Ray
from fleetsweep.solver.cases import Task
from fleetsweep.workers.tasks import ray_workers


def evaluate(_, expression):
    return eval(expression, {"os": os, "forever": threading.Event().wait})


if __name__ == "__main__":
    address, expression = sys.argv[1:]
    try:
        with ray_workers(Ray(address=address or None, cpus=1)) as workers:
            print(workers("Trying", [Task(evaluate, SimpleNamespace(trips=()), (expression,))])[0][0])
    except InputError as error:
        print(error)
        sys.exit(2)

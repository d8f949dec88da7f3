# Run in a folder that holds the modules, and the library's answers as JSON.

import glob
import json
import os
import subprocess
import sys
import threading
import tracemalloc
import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

sys.path.insert(0, os.getcwd())
import cones
import dense
import single


def trial(module, key, shapes):
    with open(f"{module.__name__}.json") as file:
        own = [instance[key] for instance in json.load(file)]
    return {name: np.array([one[name] for one in own], float).reshape(-1, *shapes[name]) for name in own[0]}


def same(one, other):
    assert one.keys() == other.keys()
    for name in one:
        assert_array_equal(one[name], other[name], name)


VALUES = trial(dense, "values", dense.FIELDS)
FIRST = {name: value[0] for name, value in VALUES.items()}


class Checks(unittest.TestCase):
    def test_agrees_with_the_library(self):
        for module, tolerance in (dense, 1e-6), (cones, 1e-6), (single, 5e-3):
            values = trial(module, "values", module.FIELDS)
            result = module.solve(values)
            shapes = {name: array.shape[1:] for name, array in result.items()}
            for name, wanted in trial(module, "result", shapes).items():
                if name not in ("iterations", "residual"):
                    assert_allclose(result[name], wanted, tolerance, tolerance, err_msg=name)
            found = module.gradients(values, result, trial(module, "slopes", shapes))
            for name, wanted in trial(module, "gradients", module.FIELDS).items():
                assert_allclose(found[name], wanted, tolerance, tolerance, err_msg=name)
            self.assertEqual(module.STATUSES[result["status"][3]], "invalid")
        self.assertEqual(result["x"].dtype, np.float32)
        self.assertNotIn("torch", sys.modules)

    def test_takes_fields_with_and_without_a_batch_axis(self):
        batch, one = dense.solve(VALUES), dense.solve(FIRST)
        same(one, {name: array[0] for name, array in batch.items()})
        self.assertEqual(dense.solve()["status"], 0)
        self.assertEqual(dense.solve({"objective.b": np.empty((0, 9))})["x"].shape, (0, 9))
        mixed = {**FIRST, "objective.b": VALUES["objective.b"], "objective.c": [2]}
        spread = {name: np.broadcast_to(value, VALUES[name].shape) for name, value in mixed.items()}
        result = dense.solve(mixed)
        same(result, dense.solve(spread))
        same(result, dense.solve({name: np.asfortranarray(value) for name, value in spread.items()}))
        same(result, dense.solve({name: value.tolist() for name, value in spread.items()}))
        loss = {"x": np.ones(9), "objective": 1}
        shared, own = (dense.gradients(values, result, loss) for values in (mixed, spread))
        assert_allclose(shared["quadratic.a"], own["quadratic.a"].sum(axis=0))
        assert_array_equal(shared["objective.b"], own["objective.b"])
        assert_allclose(shared["objective.c"], [19])
        self.assertEqual(list(dense.gradients(mixed, result, loss, fields=["equality.b"])), ["equality.b"])
        same(dense.gradients(None, dense.solve(), loss), dense.gradients({}, dense.solve(), loss))

    def test_starts_warm_and_takes_settings(self):
        cold = dense.solve(VALUES)
        self.assertGreater(cold["iterations"][0], 2)
        self.assertEqual(dense.solve(VALUES, cold)["iterations"].max(), 1)
        self.assertEqual(dense.solve(FIRST, dense.solve(FIRST))["iterations"], 1)
        same(dense.solve(VALUES, {**cold, "status": 1}), cold)
        self.assertEqual(dense.solve(FIRST, max_iterations=1)["status"], dense.STATUSES.index("iteration-limit"))
        self.assertLess(dense.solve(FIRST, tolerance=1e-2)["iterations"], cold["iterations"][0])

    def test_float32_values_loosen_the_tolerance(self):
        rounded = {name: value.astype(np.float32) for name, value in VALUES.items()}
        widened = {name: value.astype(float) for name, value in rounded.items()}
        same(dense.solve(rounded), dense.solve(widened, tolerance=1e-6))
        same(dense.solve(rounded), dense.solve({name: value.astype(">f4") for name, value in rounded.items()}))
        same(dense.solve(rounded), dense.solve({name: list(value) for name, value in rounded.items()}))

    def test_large_batches_need_no_copy_and_no_gil(self):
        many = {name: np.repeat(value, 200, axis=0) for name, value in VALUES.items()}
        tracemalloc.start()
        result = dense.solve(many, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        self.assertLess(peak, sum(array.nbytes for array in result.values()) + many["objective.a"].nbytes / 2)
        same(dense.solve(many, threads=3), result)
        same(*(dense.gradients(many, result, {"x": result["x"]}, threads=threads) for threads in (1, 3)))

        # With so long an interval, another thread runs only if the call gives the GIL up.
        interval, woken, heard = sys.getswitchinterval(), threading.Event(), []
        listener = threading.Thread(target=lambda: heard.append(woken.wait()))
        sys.setswitchinterval(1000)
        try:
            listener.start()
            woken.set()
            self.assertEqual(heard, [])
            for _ in range(100):
                if not heard:
                    dense.solve(many, threads=1)
            self.assertEqual(heard, [True])
        finally:
            sys.setswitchinterval(interval)

    def test_names_each_mistake(self):
        result = dense.solve(VALUES)
        for call, message in [
            (lambda: dense.solve({"objective.q": 1}), r"^values: expected names among objective.a, .*'objective.q'"),
            (lambda: dense.solve([1]), "^values: expected a dict"),
            (lambda: dense.solve({"objective.b": np.ones(8)}), r"^objective.b: expected shape \(9,\).* got \(8,\)"),
            (lambda: dense.solve({"objective.b": 1}), r"^objective.b: expected shape"),
            (lambda: dense.solve({"objective.b": ["1"] * 9}), "^objective.b: expected real numbers"),
            (lambda: dense.solve({"objective.b": np.ones(9, complex)}), "^objective.b: expected real numbers"),
            (lambda: dense.solve({**VALUES, "objective.c": [1, 2]}), "^objective.c: expected a batch of 19, got one of 2"),
            (lambda: dense.solve(FIRST, result), r"^start\['x'\]: expected a batch of 1, got one of 19"),
            (lambda: dense.solve({"objective.b": np.ma.masked_less(range(9), 1)}), "^objective.b: .* a masked array"),
            (lambda: dense.solve(tolerance="1e-6"), "^tolerance: expected"),
            (lambda: dense.solve(tolerance=2), "^tolerance: expected"),
            (lambda: dense.solve(max_iterations=0), "^max_iterations: expected"),
            (lambda: dense.solve(threads=1.5), "^threads: expected"),
            (lambda: dense.gradients(VALUES, dense.solve(FIRST), {"x": np.ones(9)}), r"^result\['x'\]: expected a batch"),
            (lambda: dense.gradients(VALUES, {"x": result["x"]}, {}), "^result: expected what solve returned"),
            (lambda: dense.gradients(VALUES, result, {"status": 1}), "^outputs: expected names among x, "),
            (lambda: dense.gradients(VALUES, result, {}, fields=["x"]), "^fields: expected names"),
        ]:
            with self.subTest(message), self.assertRaisesRegex((ValueError, TypeError), message):
                call()

    def test_builds_once_and_says_when_it_cannot(self):
        def without_compiler(module):
            command = [sys.executable, "-c", f"import {module}; print({module}.solve()['status'])"]
            return subprocess.run(command, env={**os.environ, "CC": "no-such-cc"}, capture_output=True, text=True)

        dense.solve()
        self.assertEqual(without_compiler("dense").stdout, "0\n")
        self.assertEqual(len(glob.glob("__pycache__/dense_*")), 1)
        single.solve()
        with open("single.c", "a") as source:
            source.write("\n")
        try:
            self.assertIn("needs a C compiler, and CC is 'no-such-cc'", without_compiler("single").stderr)
        finally:
            os.truncate("single.c", os.path.getsize("single.c") - 1)


outcome = unittest.main(exit=False).result
sys.exit(1) if not outcome.wasSuccessful() else print(outcome.testsRun, "passed")

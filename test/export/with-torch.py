# Run in a folder that holds the modules, and the library's answers as JSON.

import json
import os
import sys
import unittest

import torch

sys.path.insert(0, os.getcwd())
import cones
import dense
import single


def values_of(module, dtype=torch.float64):
    """Two instances. Every other field is shared."""
    with open(f"{module.__name__}.json") as file:
        instances = [instance["values"] for instance in json.load(file)[:2]]
    values = {}
    for k, (name, shape) in enumerate(module.FIELDS.items()):
        both = torch.tensor([one[name] for one in instances], dtype=dtype).reshape(2, *shape)
        values[name] = (both if k % 2 else both[0]).clone().requires_grad_()
    return values


class Checks(unittest.TestCase):
    def test_gradcheck_in_every_field_and_output(self):
        for module in dense, cones:
            values = values_of(module)

            def outputs(*tensors):
                result = module.torch_solve(dict(zip(values, tensors)), on_failure="raise", tolerance=1e-12)
                return tuple(output for output in result.values() if output.requires_grad and output.numel() > 0)

            self.assertGreaterEqual(len(outputs(*values.values())), 9)
            self.assertTrue(torch.autograd.gradcheck(outputs, tuple(values.values())))

    def test_keeps_the_type_of_its_tensors(self):
        for module, dtype in (dense, torch.float32), (single, torch.float32), (single, torch.float64):
            slopes = []
            for values in values_of(module, dtype), values_of(module):
                result = module.torch_solve(values)
                result["x"].square().sum().backward()
                self.assertEqual(result["x"].dtype, values["objective.b"].dtype)
                slopes.append(values["objective.b"].grad.double())
            torch.testing.assert_close(*slopes, rtol=1e-3, atol=1e-3)
            self.assertFalse(result["status"].is_floating_point())
        self.assertEqual(dense.torch_solve({"objective.b": torch.ones(9), "objective.c": 0.1})["x"].dtype, torch.float32)

    def test_takes_arrays_and_tensors_however_they_lie(self):
        b = values_of(dense)["objective.b"].detach()
        wanted = dense.torch_solve({"objective.b": b})["x"]
        for given in b.flip(0).numpy()[::-1], b.numpy().astype(">f8"), torch.complex(b, -b).conj().imag:
            self.assertTrue(torch.equal(dense.torch_solve({"objective.b": given})["x"], wanted))

    def test_trains_a_model_with_warm_starts(self):
        hidden = values_of(dense)["objective.b"].detach()
        wanted = dense.torch_solve({"objective.b": hidden})["x"]
        b = (hidden + torch.linspace(-0.2, 0.2, 9)).requires_grad_()
        optimiser, result, losses = torch.optim.Adam([b], lr=0.01), None, []
        for _ in range(150):
            optimiser.zero_grad()
            result = dense.torch_solve({"objective.b": b, "objective.c": 1.0}, result)
            losses.append((result["x"] - wanted).square().sum())
            losses[-1].backward()
            optimiser.step()
        self.assertLess(losses[-1], losses[0] / 10)

    def test_an_unsolved_instance_is_reported_and_gives_no_gradient(self):
        c = torch.tensor([[-1e3, -1e3], [1e3, 1e3]], dtype=torch.float64, requires_grad=True)
        with self.assertRaisesRegex(RuntimeError, "instance 1 is infeasible"):
            dense.torch_solve({"quadratic.c": c}, on_failure="raise")
        with self.assertWarnsRegex(UserWarning, "is infeasible"):
            result = dense.torch_solve({"quadratic.c": c[1]})
        result["x"].sum().backward()
        self.assertEqual(c.grad.abs().sum(), 0)

    def test_refuses_what_would_give_a_wrong_gradient(self):
        b = values_of(dense)["objective.b"]
        with self.assertRaisesRegex(RuntimeError, "first derivatives only"):
            torch.autograd.grad(dense.torch_solve({"objective.b": b})["x"].sum(), b, create_graph=True)
        given = b.clone()
        x = dense.torch_solve({"objective.b": given})["x"]
        given.mul_(2)
        with self.assertRaisesRegex(RuntimeError, "modified by an inplace operation"):
            x.sum().backward()


outcome = unittest.main(exit=False).result
sys.exit(1) if not outcome.wasSuccessful() else print(outcome.testsRun, "passed")

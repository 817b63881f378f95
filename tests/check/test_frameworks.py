"""Layers and models as PyTorch and JAX users have them."""

import importlib

import numpy as np
import pytest

from npradar import InputError, check_backward, check_gradient


@pytest.fixture
def jax(needs):
    needs("jax")
    return importlib.import_module("jax")


def autograd(torch, f):
    return lambda x: torch.autograd.grad(f(x), x, allow_unused=True)


def test_complex_tensors_and_conjugate_views(torch):
    def loss(x):
        return torch.sum(x.abs() ** 3)

    x = torch.tensor([1 + 2j, -0.5j], requires_grad=True).conj()
    assert check_gradient(loss, autograd(torch, loss), x).ok
    assert check_gradient(loss, lambda x: (3 * x.abs() * x).conj(), x).causes == ("conjugate",)


@pytest.mark.parametrize("dtype", ["float32", "float16", "bfloat16"])
def test_tensors_are_widened_past_data_in_their_own_dtype(torch, dtype):
    A, x = (torch.randn(*shape).to(getattr(torch, dtype)) for shape in ((4, 3), (3,)))

    def f(x):
        return (A @ x).sum() + 1e4

    assert check_gradient(f, lambda x: A.sum(0), x).ok
    assert check_gradient(f, lambda x: -A.sum(0), x).causes == ("sign",)


def test_labels_unused_parameters_and_sparse_gradients(torch):
    def f(x):
        return torch.nn.functional.embedding(x[2], x[0], sparse=True).square().sum()

    def grad(x):
        return *torch.autograd.grad(f(x), x[:2], allow_unused=True), None

    floats = [torch.randn(3, 2, requires_grad=True) for _ in range(2)]
    assert check_gradient(f, grad, (*floats, torch.tensor([0, 2]))).ok


def test_a_model_that_f_loads_is_left_at_x_and_one_that_it_ignores_is_reported(torch):
    model, data = torch.nn.Linear(3, 1), torch.randn(8, 3)
    before = model.weight.clone()

    def ignoring(_):
        return model(data).square().mean()

    def loading(x):
        model.load_state_dict({"weight": x[0], "bias": x[1]})
        return ignoring(x)

    def grad(f):
        return lambda x: torch.autograd.grad(f(x), list(model.parameters()))

    assert check_gradient(loading, grad(loading), model.parameters()).ok
    assert torch.equal(model.weight, before)
    assert "never changed" in check_gradient(ignoring, grad(ignoring), model.parameters()).message
    with pytest.raises(InputError, match="named_parameters"):
        check_gradient(ignoring, ignoring, model)


@pytest.mark.slow
def test_one_wrong_weight_in_a_convolutional_network(torch):
    nn = torch.nn
    model = nn.Sequential(nn.Conv2d(3, 12, 3), nn.BatchNorm2d(12), nn.ReLU(), nn.MaxPool2d(2))
    images, x = torch.randn(4, 3, 8, 8), dict(model.named_parameters())

    def f(x):
        return torch.func.functional_call(model, x, images)

    def backward(x, dy, error=0):
        dx = dict(zip(x, torch.autograd.grad(f(x), list(x.values()), dy), strict=True))
        dx["0.weight"][5, 1, 2, 0] += error * max(d.abs().max() for d in dx.values())
        return dx

    assert check_backward(f, backward, x).ok
    assert "[5, 1, 2, 0]" in check_backward(f, lambda x, dy: backward(x, dy, 0.02), x).message


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float32", "bfloat16"])
def test_jax_arrays_and_registered_classes_are_kept(jax, dtype):
    @jax.tree_util.register_pytree_node_class
    class Layer:
        def __init__(self, w, step):
            self.w, self.step = w, step

        def tree_flatten(self):
            return (self.w, self.step), None

        @classmethod
        def tree_unflatten(cls, _, children):
            return cls(*children)

    def f(p):
        return (p["layer"].w.at[0].set(0) ** 2).sum() * p["layer"].step

    x = {"layer": Layer(jax.numpy.ones(3, dtype), jax.numpy.array(2)), "bias": None}
    assert check_gradient(f, jax.grad(f, allow_int=True), x).ok
    assert check_gradient(lambda p: -f(p), jax.grad(f, allow_int=True), x).causes == ("sign",)
    assert jax.numpy.ones(1).dtype == np.float32


@pytest.mark.parametrize(
    "kind", ["RNN", *(pytest.param(k, marks=pytest.mark.slow) for k in ("LSTM", "GRU"))]
)
def test_recurrent_layers_are_widened(torch, kind):
    model, data = getattr(torch.nn, kind)(2, 3, num_layers=2), 0.05 * torch.randn(4, 2, 2)

    def f(p):
        return (torch.func.functional_call(model, p, data)[0][-1] - 1).square().mean()

    def grad(p, factor=1):
        found = dict(zip(p, torch.autograd.grad(f(p), list(p.values())), strict=True))
        return found | {"weight_ih_l0": factor * found["weight_ih_l0"]}

    report = check_gradient(f, grad, x := dict(model.named_parameters()))
    assert (report.ok, "widened" in report.message) == (True, True)
    assert check_gradient(f, lambda p: grad(p, 1.03), x).causes == ("scale",)


@pytest.mark.filterwarnings("ignore:ComplexHalf")
def test_complex32(torch):
    def check(sign):
        return check_gradient(
            lambda z: torch.view_as_real(z).square().sum(),
            lambda z: torch.complex(2 * z.real, sign * 2 * z.imag),
            torch.tensor([1 + 1j, 0.5 - 2j]).to(torch.complex32),
        )

    assert (check(1).ok, check(-1).causes) == (True, ("conjugate",))


@pytest.mark.parametrize(("eps", "status"), [(2.0**-23, "ok"), (0, "failed")])
def test_an_eps_from_the_dtype_is_judged_in_that_dtype(torch, eps, status):
    def backward(x, dy):
        r = (x.square().mean(-1, True) + eps).rsqrt()
        return r * dy - r**3 * x * (x * dy).mean(-1, True)

    report = check_backward(torch.nn.RMSNorm(8, None, False), backward, 1e-3 * torch.randn(2, 8))
    assert (report.status, "own dtype" in report.message) == (status, True)


@pytest.mark.filterwarnings("ignore:Sparse")
def test_layouts_classes_and_flags_are_kept(torch):
    def form(x):
        view = None if "sparse" in str(x.layout) else (x.stride(), x.storage_offset())
        return type(x), x.layout, x.requires_grad, x.is_conj(), view

    def f(x):
        seen.add(form(x))
        return x.to_dense().sin()

    def backward(x, dy):
        seen.add(form(x))
        return dy * x.to_dense().cos().conj()

    for x in (
        torch.randn(1, 2, 2, 2).contiguous(memory_format=torch.channels_last),
        torch.nn.Parameter(torch.randn(3, 4)[1:, ::2]),
        torch.randn(2, dtype=torch.complex64).conj(),
        torch.randn(3, 3).triu().to_sparse_csc(),
        torch.sparse_coo_tensor([[0, 0, 2]], [1.0, 2, 3]),  # which stores one place twice
    ):
        seen = set()
        assert check_backward(f, backward, x).ok
        assert seen == {form(x)}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["key", "PRNGKey"])
def test_jax_dropout_with_a_key_in_x(jax, kind):
    def f(p):
        return (jax.numpy.tanh(p["w"]) * jax.random.bernoulli(p["key"], 0.5, (8,))).sum()

    x = {"w": jax.numpy.linspace(-1, 1, 8), "key": getattr(jax.random, kind)(0)}
    report = check_gradient(f, jax.grad(f, allow_int=True), x)
    assert (report.ok, "widened" in report.message) == (True, True)
    assert check_backward(f, lambda p, dy: jax.vjp(f, p)[1](dy), x).ok
    assert check_gradient(lambda p: -f(p), jax.grad(f, allow_int=True), x).causes == ("sign",)

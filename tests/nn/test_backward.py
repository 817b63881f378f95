"""Each backward pass against a central difference (``assert_gradient``, in conftest.py).

A layer's output y is an array, so each test makes up a loss: L = sum(dy * y) for a random dy. The
gradient of L with respect to y is then dy, and the backward pass must turn that into dx.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, log_expit

from npradar import nn

rngs = st.integers(0, 2**32).map(np.random.default_rng)
sizes = st.sampled_from([1, 2, 3, 5, 8])


def complex_normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize(
    "wrong", [lambda z: z, lambda z: -2 * z, lambda z: 2 * z.conj(), lambda z: 2.0001 * z]
)
def test_the_central_difference_knows_the_gradient_of_energy(assert_gradient, wrong):
    def energy(z):
        return np.vdot(z, z).real

    z = np.array([1 + 2j, -0.5j])
    assert_gradient(energy, lambda z: 2 * z, z)
    with pytest.raises(AssertionError):
        assert_gradient(energy, wrong, z)


@given(rngs, sizes, sizes, sizes)
def test_dense(assert_gradient, rng, n, inputs, outputs):
    shapes = [(outputs, inputs), outputs, (n, inputs), (n, outputs)]
    W, b, x, dy = (rng.normal(size=shape) for shape in shapes)
    np.testing.assert_allclose(nn.dense(W, b, x), [W @ row + b for row in x])
    dW, db = nn.dense_gradient(x, dy)
    assert_gradient(lambda W: np.sum(dy * nn.dense(W, b, x)), lambda _: dW, W)
    assert_gradient(lambda b: np.sum(dy * nn.dense(W, b, x)), lambda _: db, b)
    assert_gradient(lambda x: np.sum(dy * nn.dense(W, b, x)), lambda _: nn.dense_backward(W, dy), x)


@pytest.mark.parametrize(
    ("forward", "backward", "definition"),
    [
        (nn.elu, nn.elu_backward, lambda x: np.where(x > 0, x, np.exp(x) - 1)),
        (nn.sigmoid, nn.sigmoid_backward, expit),
    ],
)
@given(rngs, sizes, sizes)
def test_activations(assert_gradient, forward, backward, definition, rng, n, width):
    x, dy = 2 * rng.normal(size=(2, n, width))
    np.testing.assert_allclose(forward(x), definition(x), rtol=1e-12)
    assert_gradient(lambda x: np.sum(dy * forward(x)), lambda x: backward(forward(x), dy), x)


def test_activations_do_not_overflow():
    x = np.float32([-1e30, 1e30])
    np.testing.assert_array_equal(nn.sigmoid(x), [0, 1])
    np.testing.assert_array_equal(nn.elu(x), [-1, x[1]])


@given(rngs, sizes, sizes)
def test_each_conversion_is_the_others_backward_pass(assert_gradient, rng, n, K):
    z, x = complex_normal(rng, n, K), rng.normal(size=(n, 2 * K))
    np.testing.assert_array_equal(nn.to_real(z), np.hstack([z.real, z.imag]))
    assert_gradient(lambda z: np.sum(x * nn.to_real(z)), lambda _: nn.to_complex(x), z)
    assert_gradient(lambda x: np.vdot(z, nn.to_complex(x)).real, lambda _: nn.to_real(z), x)


@given(rngs, sizes)
def test_normalize(assert_gradient, rng, K):
    u, dy = complex_normal(rng, 2, K)
    assert np.linalg.norm(nn.normalize(u)) == pytest.approx(1)
    assert_gradient(
        lambda u: np.vdot(dy, nn.normalize(u)).real, lambda u: nn.normalize_backward(u, dy), u
    )


@given(rngs, sizes)
def test_cross_entropy(assert_gradient, rng, n):
    logits, upstream = 2 * rng.normal(size=(2, n))
    labels = rng.random(n) < 0.5
    assert_gradient(
        lambda x: upstream @ nn.cross_entropy(x, labels),
        lambda x: upstream * nn.cross_entropy_backward(x, labels),
        logits,
    )


@pytest.mark.parametrize("label", [False, True])
def test_cross_entropy_is_accurate_where_probabilities_saturate(label):
    logits = np.array([-1e4, -50, -1, 0, 1, 50, 1e4])
    expected = -log_expit(logits if label else -logits)
    np.testing.assert_allclose(nn.cross_entropy(logits, np.full(7, label)), expected, rtol=1e-14)
    slopes = nn.cross_entropy_backward(logits, np.full(7, label))
    np.testing.assert_allclose(slopes, expit(logits) - label, rtol=0, atol=np.finfo(float).eps)


@given(rngs, st.lists(sizes, min_size=2, max_size=4), st.sampled_from(["elu", "sigmoid"]), sizes)
def test_mlp(assert_gradient, rng, widths, activation, n):
    widths = tuple(widths)
    theta = rng.normal(size=len(nn.glorot(rng, widths, float)))
    x, dy = rng.normal(size=(n, widths[0])), rng.normal(size=(n, widths[-1]))
    mlp = nn.MLP(widths, activation, theta)
    _, tape = mlp.forward(x)

    def loss(theta, x):
        return np.sum(dy * mlp.with_theta(theta).forward(x)[0])

    assert_gradient(lambda theta: loss(theta, x), lambda _: mlp.backward(tape, dy), theta)
    assert_gradient(lambda x: loss(theta, x), lambda _: mlp.backpropagate(tape, dy)[1], x)


def test_theta_holds_each_layers_weights_row_by_row_and_then_its_bias():
    mlp = nn.MLP((2, 2, 1), "elu", np.arange(1.0, 10))
    # The hidden layer gives [1*1 + 2*10 + 5, 3*1 + 4*10 + 6] = [26, 49], which ELU passes.
    assert mlp.forward(np.array([[1.0, 10]]))[0] == 7 * 26 + 8 * 49 + 9


def test_glorot_weights_are_uniform_with_variance_2_over_inputs_plus_outputs():
    widths = (100, 300, 50)
    theta = nn.glorot(np.random.default_rng(0), widths, np.float32)
    assert theta.dtype == np.float32
    for W, b in nn.MLP(widths, "elu", theta).weights:
        unit = stats.uniform(-np.sqrt(3), 2 * np.sqrt(3))  # its variance is 1
        scaled = W.ravel() / np.sqrt(2 / sum(W.shape))
        assert stats.kstest(scaled, unit.cdf).pvalue > 1e-4
        assert stats.kstest(1.08 * scaled, unit.cdf).pvalue < 1e-4
        assert not b.any()

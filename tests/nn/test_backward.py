import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, log_expit

from npradar import nn

rngs = st.integers(0, 2**32).map(np.random.default_rng)
sizes = st.integers(1, 5)


def complex_normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@given(rngs, sizes, sizes, sizes)
def test_dense(assert_gradient, rng, n, inputs, outputs):
    shapes = [(outputs, inputs), outputs, (n, inputs), (n, outputs)]
    W, b, x, dy = (rng.normal(size=shape) for shape in shapes)
    np.testing.assert_allclose(nn.dense(W, b, x), [W @ row + b for row in x])
    assert_gradient(
        lambda p: np.sum(dy * nn.dense(*p)),
        lambda p: (*nn.dense_gradient(p[2], dy), nn.dense_backward(p[0], dy)),
        (W, b, x),
    )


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
    in_place = x.copy()
    assert forward(in_place, out=in_place) is in_place
    np.testing.assert_array_equal(in_place, forward(x))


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


@given(rngs, st.lists(sizes, min_size=2, max_size=4), st.sampled_from(["elu", "sigmoid"]), sizes)
def test_mlp(assert_gradient, rng, widths, activation, n):
    widths = tuple(widths)
    theta = rng.normal(size=len(nn.glorot(rng, widths, float)))
    x, dy = rng.normal(size=(n, widths[0])), rng.normal(size=(n, widths[-1]))

    def grad(p):
        mlp = nn.MLP(widths, activation, p[0])
        _, tape = mlp.forward(p[1])
        return mlp.backward(tape, dy), mlp.backward_to_input(tape, dy)

    assert_gradient(
        lambda p: np.sum(dy * nn.MLP(widths, activation, p[0]).forward(p[1])[0]), grad, (theta, x)
    )

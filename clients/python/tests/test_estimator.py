"""`hosvd` against section 2 of the paper, written out in NumPy. The two share no code."""

import itertools

import numpy as np
import pytest

import tensor_topics as tt

SHAPE, RANKS, DRAWS = (16, 10, 40), (3, 2, 4), 300


def simulated(seed):
    rng = np.random.default_rng(seed)
    a1, a2, a3 = (np.vstack([np.eye(k), rng.dirichlet(np.ones(k), n - k)]) for n, k in zip(SHAPE, RANKS, strict=True))
    core = rng.dirichlet(np.full(RANKS[2], 0.5), RANKS[:2])
    return rng.multinomial(DRAWS, np.einsum("abc,ia,jb,rc->ijr", core, a1, a2, a3 / a3.sum(0)))


def on_simplex(array):
    clipped = array.clip(min=0)
    return clipped / clipped.sum(-1, keepdims=True)


def leading_eigenvectors(y, axis):
    unfolded = np.moveaxis(y, axis, 0).reshape(y.shape[axis], -1)
    noise = np.diag(unfolded.sum(1)) / DRAWS if axis == 2 else 0
    vectors = np.linalg.eigh(unfolded @ unfolded.T - noise).eigenvectors[:, ::-1][:, : RANKS[axis]]
    return vectors * np.sign(vectors[:, 0].sum())


def blends_and_vertices(points):
    chosen = []
    for _ in range(points.shape[1]):
        left = points - points @ np.linalg.pinv(points[chosen]) @ points[chosen]
        chosen.append(np.linalg.norm(left, axis=1).argmax())
    return on_simplex(points @ np.linalg.inv(points[chosen])), points[chosen]


def by_the_paper(counts):
    y = counts / DRAWS
    xi1, xi2, xi3 = (leading_eigenvectors(y, axis) for axis in range(3))
    (a1, v1), (a2, v2), (omega, v3) = map(blends_and_vertices, (xi1, xi2, xi3 / xi3[:, :1]))
    q0 = xi3[:, 0] @ omega
    sides = xi1 @ v1.T, xi2 @ v2.T, xi3 @ v3.T * q0
    core = on_simplex(np.einsum("ijr,ia,jb,rc->abc", y, *sides))
    return [a1, a2, xi3[:, :1] * omega / q0], core


def in_order_of(ours, theirs):
    orders = itertools.permutations(range(ours.shape[1]))
    return list(min(orders, key=lambda order: np.abs(ours[:, order] - theirs).sum()))


@pytest.mark.parametrize("seed", range(3))
def test_every_factor_and_the_core_are_the_papers(seed, tmp_path):
    counts = simulated(seed)
    np.save(tmp_path / "counts.npy", counts)
    fit = tt.fit(tmp_path / "counts.npy", ranks=list(RANKS), method="hosvd", tolerance=1e-12)
    factors, core = by_the_paper(counts)
    found = [factor.to_numpy() for factor in fit.factors]
    orders = list(map(in_order_of, factors, found))
    for factor, order, own in zip(factors, orders, found, strict=True):
        np.testing.assert_allclose(own, factor[:, order], atol=1e-8)
    np.testing.assert_allclose(fit.core.to_numpy().reshape(RANKS), core[np.ix_(*orders)], atol=1e-8)

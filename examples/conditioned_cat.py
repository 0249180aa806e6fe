"""A Kerr resonator under a two-photon drive: counting its lost photons keeps a cat alive."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.special

import cqec

LEVELS, END = 24, 9.0
a = cqec.modes.lowering(0)
pump = a @ a + a.adjoint() @ a.adjoint()
model = cqec.Model(
    dims=[LEVELS],
    hamiltonian=[0.5 * a.adjoint() ** 2 @ a**2, (-2 * pump, lambda t: np.tanh(t / 4) ** 2)],
    detectors=cqec.detectors.photodetection(0.45 * a),
)
mean = cqec.lindblad(model, [0, END], keep="states")
one = cqec.simulate(model, [0, END], trajectories=1, seed=1, keep=["states", "record"])


def wigner(rho: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """W(x, p) = ∫ ρ(x + y, x − y) exp(−2ipy) dy / π, by p and x."""
    n, y = np.arange(LEVELS)[:, None, None], np.linspace(-7, 7, 281)
    norms = np.sqrt(2.0**n * scipy.special.factorial(n) * np.pi**0.5)
    right, left = (
        scipy.special.eval_hermite(n, x) * np.exp(-(x**2) / 2) / norms
        for x in (axis[:, None] + y, axis[:, None] - y)
    )
    kernel = np.einsum("mxy,mn,nxy->yx", right, rho, left, optimize=True)
    return np.asarray((np.exp(-2j * axis[:, None] * y) @ kernel).real * (y[1] - y[0]) / np.pi)


axis = np.linspace(-5, 5, 121)
figure, panels = plt.subplots(1, 2, figsize=(7.5, 3.4), sharey=True, layout="constrained")
assert one.record is not None
titles = "Mean over all records", f"Given one record, with {one.record.values.sum():.0f} clicks"
for panel, title, result in zip(panels, titles, (mean, one), strict=True):
    assert result.states is not None
    values = wigner(result.states[0, -1], axis)
    image = panel.pcolormesh(axis, axis, values, cmap="RdBu", vmin=-1 / np.pi, vmax=1 / np.pi)
    panel.set(title=title, xlabel="x", aspect="equal")
panels[0].set_ylabel("p")
figure.colorbar(image, label="Wigner function")
plt.savefig("cat.png", dpi=120)

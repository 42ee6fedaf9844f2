"""The generator's formulas written out in full, with none of the core's shortcuts."""

import numpy as np


def weights(omega, zeta, duration, dt):
    """Row k holds the normalised weight of every pulse in sample k."""
    t = np.arange(round(duration / dt) + 1) * dt
    w, root = omega[0] + (omega[1] - omega[0]) * t / duration, np.sqrt(1 - zeta**2)
    lag = np.maximum(t[:, None] - t, 0)
    h = w / root * np.exp(-zeta * w * lag) * np.sin(w * root * lag)
    h[1:] /= np.linalg.norm(h[1:], axis=1, keepdims=True)
    return h


def motion(model, noise):
    a1, a2, a3, t1, t2 = model.envelope
    t = np.arange(len(noise)) * model.dt
    q = a1 * np.where(t < t1, (t / t1) ** 2, np.exp(-a2 * np.maximum(t - t2, 0) ** a3))
    return q * (weights(model.omega, model.zeta, model.duration, model.dt) @ noise)


def philox(counter, key):
    (a, b, c, d), (k0, k1) = counter, key
    for _ in range(10):
        left, right = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = (right >> 32) ^ b ^ k0, right % 2**32, (left >> 32) ^ d ^ k1, left % 2**32
        k0, k1 = (k0 + 0x9E3779B9) % 2**32, (k1 + 0xBB67AE85) % 2**32
    return a, b, c, d

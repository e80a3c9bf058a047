import numpy as np
import pytest
from scipy import stats

from sampler.native.function import Module
from sampler.native.jit import Code
from sampler.native.memory import Pointer
from sampler.native.random import BACTRIAN_HUMP, generator, seed_lanes
from sampler.native.vector import LANES, VECTOR_BYTES
from tests.support.kernels import CPUS

WORD = 2**64 - 1


def draw(method, state, count, cpu="host"):
    """Shaped (count, values per call, lane)."""
    width = 2 if method == "normal_pair" else 1
    f = Module(cpu).function("fill")
    state_pointer, out = f.argument(Pointer), f.argument(Pointer)
    with generator(state_pointer) as source, f.loop(0, count) as i:
        values = getattr(source, method)()
        for place, value in enumerate(values if width == 2 else [values]):
            (out + (i * width + place) * VECTOR_BYTES).store(value)
    result = np.empty((count, width, LANES), dtype=np.uint64 if method == "bits" else float)
    Code(f.module).callable("fill")(state.ctypes.data, result.ctypes.data)
    return result


def xoshiro(s, count):
    def rotate(x, k):
        return (x << k | x >> (64 - k)) & WORD

    for _ in range(count):
        yield (rotate((s[0] + s[3]) & WORD, 23) + s[0]) & WORD
        shifted = s[1] << 17 & WORD
        for target, source in [(2, 0), (3, 1), (1, 2), (0, 3)]:
            s[target] ^= s[source]
        s[2] ^= shifted
        s[3] = rotate(s[3], 45)


def bactrian_cdf(z):
    half_width = np.sqrt(6 * (1 - BACTRIAN_HUMP**2))
    humps = (stats.triang(0.5, m - half_width, 2 * half_width) for m in (-BACTRIAN_HUMP, BACTRIAN_HUMP))
    return sum(hump.cdf(z) for hump in humps) / 2


@pytest.mark.parametrize("cpu", CPUS)
def test_each_lane_is_xoshiro_and_carries_on_from_its_stored_state(cpu):
    state = seed_lanes(5, range(LANES))
    expected = [list(xoshiro(lane, 30)) for lane in state.T.tolist()]
    words = np.concatenate([draw("bits", state, count, cpu) for count in (11, 19)])
    assert words[:, 0].T.tolist() == expected


def test_a_stream_depends_on_the_seed_and_the_chain_alone():
    first, shifted = seed_lanes(1, range(8)), seed_lanes(1, range(4, 12))
    np.testing.assert_array_equal(first[:, 4:], shifted[:, :4])
    assert np.unique([first, seed_lanes(2, range(8))]).size == 2 * first.size


@pytest.mark.parametrize("cpu", CPUS)
@pytest.mark.parametrize(
    ("method", "cdf", "mean", "variance"),
    [
        ("uniform", stats.uniform.cdf, 0.5, 1 / 12),
        ("exponential", stats.expon.cdf, 1, 1),
        ("normal_pair", stats.norm.cdf, 0, 1),
        ("bactrian", bactrian_cdf, 0, 1),
    ],
)
def test_draws_follow_their_distribution(method, cdf, mean, variance, cpu):
    count = 20_000
    draws = draw(method, seed_lanes(7, range(LANES)), count, cpu).reshape(count, -1)
    assert stats.kstest(draws.ravel(), cdf).pvalue > 1e-3
    squares = (draws - mean) ** 2
    assert abs(squares.mean() - variance) < 4 * stats.sem(squares, axis=None)
    # Across lanes, within a pair and from one draw to the next, in value and in size.
    for values in (cdf(draws), np.abs(cdf(draws) - 0.5)):
        correlation = np.corrcoef(np.hstack([values[1:], values[:-1]]).T)
        assert np.abs(np.triu(correlation, 1)).max() < 4.5 / np.sqrt(count)


def test_normals_are_box_muller_to_full_precision():
    u = draw("uniform", seed_lanes(3, range(LANES)), 2000).reshape(-1, 2, LANES)
    pairs = draw("normal_pair", seed_lanes(3, range(LANES)), 1000)
    angles = np.pi / 2 * np.stack([u[:, 1], 1 - u[:, 1]], axis=1)
    np.testing.assert_allclose(np.abs(pairs), np.sqrt(-2 * np.log(u[:, :1])) * np.sin(angles), rtol=2e-15)


def test_uniforms_stay_inside_the_interval():
    state = np.zeros((4, LANES), dtype=np.uint64)
    state[3, 0] = WORD  # The first word is then all ones in lane 0, and all zeros elsewhere.
    assert draw("uniform", state, 1)[0, 0, :2].tolist() == [1 - 2.0**-53, 2.0**-53]

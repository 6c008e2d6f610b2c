"""Plain, slow versions of the contour kernels."""

from itertools import product

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import logsumexp
from scipy.stats import norm


def sample_lines(image, lines, samples, step, spread):
    planes = np.atleast_3d(image).astype(float).transpose(2, 0, 1)
    t = (np.arange(samples) - (samples - 1) / 2) * step
    x, y, nx, ny = lines.T[:, :, None]
    sides = [(y + t * ny + s * nx, x + t * nx - s * ny) for s in (spread, -spread)]
    values = [[map_coordinates(p, at, order=1, mode="nearest") for p in planes] for at in sides]
    return np.mean(values, axis=0).transpose(1, 0, 2)


def edge_likelihood(profile, threshold, sigma, miss):
    gradient = np.pad(np.sqrt((np.diff(profile) ** 2).mean(axis=0)), 1)
    states = np.arange(len(gradient) - 2)
    density, total = np.zeros(len(states)), threshold**2
    for k in states:
        before, peak, after = gradient[k : k + 3]
        if before < peak >= after and peak > threshold / 4:
            z = np.average([k - 1, k, k + 1], weights=gradient[k : k + 3] - min(before, after) / 2)
            weight = (peak + max(before, after)) ** 2
            density, total = density + weight * norm.pdf(states, z, sigma), total + weight
    return np.log(miss + (1 - miss) * density / total * len(states))


def likeness(learnt, profile, colour_share):
    def slopes(values):
        change = np.diff(values)
        return change / np.sqrt((change**2).sum(axis=0) + len(values) * 8**2)

    def colours(a, b):
        return 1 / (1 + ((a.mean(axis=1) - b.mean(axis=1)) ** 2).mean() / 18**2) - 0.5

    weights = norm.pdf(np.arange(-4, 5), 0, 3)
    weights /= weights.sum()
    known, scores = (weights * slopes(learnt) ** 2).sum(), []
    for start in range(profile.shape[1] - 9):
        seen = profile[:, start : start + 10]
        error = (weights * (slopes(seen) - slopes(learnt)) ** 2).sum()
        energy = known + (weights * slopes(seen) ** 2).sum() + 2 * 0.05
        alike = (1 - error / energy) * known / (known + 0.05)
        sides = 2 * colours(seen[:, 1:4], learnt[:, 1:4])
        sides += 1.4 * colours(seen[:, 6:9], learnt[:, 6:9])
        scores.append(5 * (alike - 0.5) + colour_share * sides)
    return scores


def colour_bins(pixels):
    b, g, r = np.broadcast_to(pixels, (3, pixels.shape[1]))
    total = b + g + r + 90
    brightness = 15 * (np.sqrt(total) - np.sqrt(90)) / (np.sqrt(855) - np.sqrt(90))
    return np.clip([brightness, 7 + 14 * (r - g) / total, 7 + 7 * (r + g - 2 * b) / total], 0, 15)


def colour_ratio(histograms, pixels):
    fg, bg = histograms[:, np.ravel_multi_index(np.rint(colour_bins(pixels)).astype(int), [16] * 3)]
    return np.clip(np.log((fg + 0.1 / 4096) / (bg + 0.4 / 4096)), -2.5, 2.5)


def alignments(first, second):
    """Every monotonic matching of two ranges, as lists of pairs."""
    yield []
    for i, j in product(first, second):
        for rest in alignments(range(i + 1, first.stop), range(j + 1, second.stop)):
            yield [(i, j), *rest]


def matching_cost(a, b, first, second, scale, gap):
    cost = np.minimum(abs(a[:, :, None] - b[:, None]).mean(axis=0) / scale, 2)
    return min(
        sum(cost[pair] for pair in pairs) + gap * (len(first) + len(second) - 2 * len(pairs))
        for pairs in alignments(first, second)
    )


def transitions(profiles, sigma, weight, scale, gap):
    lines, _, samples = profiles.shape
    table = np.zeros((lines, samples - 1, samples - 1))
    for m, i, j in np.ndindex(table.shape):
        a, b = profiles[m], profiles[(m + 1) % lines]
        inner = matching_cost(a, b, range(i + 1), range(j + 1), scale, gap)
        outer = matching_cost(a, b, range(i + 1, samples), range(j + 1, samples), scale, gap)
        table[m, i, j] = -((i - j) ** 2) / sigma**2 - weight * (inner + outer)
    return table


def closed_paths(emission, transition):
    """The best path and the marginals, from every path around the ring."""
    lines, states = emission.shape
    paths = np.indices([states] * lines).reshape(lines, -1).T
    m = np.arange(lines)
    score = (emission[m, paths] + transition[m, paths, np.roll(paths, -1, axis=1)]).sum(axis=1)
    weights = np.exp(score - logsumexp(score))
    return paths[score.argmax()], np.array([np.bincount(p, weights, states) for p in paths.T])

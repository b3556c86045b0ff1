"""The first guess: a smooth classifier of single pixels' spectra, which supplies labels for unlabelled pixels.

It is kernel logistic regression on random Fourier features (Rahimi and Recht). It uses no moving windows, so labels
that avoid every edge between classes cannot mislead it about those edges.
"""

from dataclasses import replace

import numpy as np

from geneo.arrays import Array, is_valid
from geneo.kernels.fisher import gather
from geneo.kernels.gaussian import gaussian
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.linear import reciprocal_where
from geneo.methods.learning.logistic import Logistic, label_problem, per_class, probabilities_of, ridge_for, with_ones
from geneo.system.threads import Workers

# Chosen by validation inside training labels, as `benchmarks/accuracy.py --validate` does it.
_KNEE = 0.2  # values above this share of a band's mean magnitude are taken as logarithms, so ratios become differences
_WHITENING = 0.5  # how far spectra are whitened: at 0 brightness drowns the rest, and at 1 noise is raised to its level
_NOISE_FLOOR = 0.02  # the share of the mean variance that is added to each principal component's before whitening
_FREQUENCY = 1.4  # the kernel's inverse width, where all spectra together have a variance of 1
_WAVES = 96  # the number of random frequencies, each of which gives a cosine and a sine feature
_RIDGE = 0.05
_MIXED_WEIGHT = 0.15  # the total weight of the mixed pixels, relative to that of the labels
_SMOOTHING = 3  # the radius in pixels of the Gaussian filter that gives the guess its context
_SHARPENING = 2  # smoothing flattens the probabilities, and raising them to this power restores them

_UNLABELLED_PER_LABEL = 4  # the total weight of the guessed pixels, relative to that of the labels
_FEW_LABELS = 0.3  # labels count as few if they number at most this share of the unlabelled pixels
_GUESSED_PIXELS = 6000  # the most unlabelled pixels that join the labels

_MOST_PIXELS = 6000  # the most pixels that the guess is fitted to
_MIXED_PIXELS = 2000  # pairs of labelled pixels that are drawn for mixing
_FEWEST_TYPICAL = 500  # with fewer unlabelled pixels than this, labelled ones help to set the kernel's scales
_BATCH = 4096  # pixels that are classified at once, so that their features stay in the processor's cache


class _SpectralKernel:
    """Random Fourier features, whose dot products measure how alike two spectra are.

    The scales are set from the typical `spectra` that it is given, which have a row per band.
    """

    def __init__(self, spectra: Array) -> None:
        size = _KNEE * np.abs(spectra).mean(axis=1, keepdims=True, dtype=np.float64)
        self._gain = reciprocal_where(size > 0, size)
        compressed = np.arcsinh(spectra * self._gain)
        self._centre = compressed.mean(axis=1, keepdims=True)
        spread = compressed.std(axis=1)
        scale = reciprocal_where(spread > 1e-6, spread)

        standard = (compressed - self._centre) * scale[:, None]
        variances, axes = np.linalg.eigh(standard @ standard.T / standard.shape[1])
        variances = variances.clip(min=1e-12)
        stretch = (variances + _NOISE_FLOOR * variances.mean()) ** (-_WHITENING / 2)
        stretch /= np.sqrt(variances @ stretch**2)

        # The waves are the same in every run, so that the seed does not move the guess.
        waves = np.random.default_rng(0).normal(scale=_FREQUENCY, size=(_WAVES, len(spectra)))
        self._projection = (waves @ (axes * stretch) @ axes.T * scale).astype(np.float32)

    def features(self, spectra: Array) -> Array:
        centred = np.arcsinh(spectra * self._gain) - self._centre
        phases = self._projection @ centred.astype(np.float32)
        return with_ones(np.vstack([np.cos(phases), np.sin(phases)]) * np.float32(_WAVES**-0.5))


def _with_mixed_pixels(problem: Logistic, fitted: Array, examples: Examples, kernel: _SpectralKernel) -> Logistic:
    """Add synthetic pixels that mix a class with up to half of another, if the `fitted` coefficients see a third there.

    Drawn labels are pure. Without mixed pixels, a shore between water and forest would get whatever class has a
    spectrum between theirs. Other mixtures are left out, since they would only move the border between their two
    classes, and a thin cloud is a cloud.
    """
    rng = np.random.default_rng(0)
    chance = examples.weight / examples.weight.sum()
    major, minor = rng.choice(len(examples), (2, _MIXED_PIXELS), p=chance)
    admixture = rng.uniform(0, 0.5, _MIXED_PIXELS)
    features = kernel.features((1 - admixture) * examples.table[:, major] + admixture * examples.table[:, minor])

    seen = (fitted @ features).argmax(axis=0)
    is_mixed = examples.target[major] != examples.target[minor]
    is_mistaken = is_mixed & (seen != examples.target[major]) & (seen != examples.target[minor])
    weight = np.full(is_mistaken.sum(), _MIXED_WEIGHT * len(examples) / max(1, is_mixed.sum()), np.float32)
    return replace(
        problem,
        table=np.hstack([problem.table, features[:, is_mistaken]]),
        truth=np.hstack([problem.truth, problem.truth[:, major[is_mistaken]]]),
        weight=np.r_[problem.weight, weight],
    )


class FirstGuess:
    """A classifier of single pixels' spectra, fitted to the examples.

    Its probabilities have a row per class, so a mask has two rows.
    """

    def __init__(self, examples: Examples, workers: Workers) -> None:
        self._image = examples.image
        self._workers = workers
        sample = examples.thinned(_MOST_PIXELS, np.random.default_rng(0))
        typical = examples.with_fewer_unlabelled(_MOST_PIXELS).unlabelled
        if len(typical) < _FEWEST_TYPICAL:
            typical = np.r_[typical, sample.position]
        self._kernel = _SpectralKernel(gather(list(examples.image), typical))

        # The pixels of one patch are neither copies nor independent. So the sample size is taken as the geometric
        # mean of the pixel count and the effective size.
        sample_size = np.sqrt(len(examples) * examples.effective_size)
        ridge = ridge_for(examples, _RIDGE * len(sample) / sample_size)
        problem = replace(label_problem(sample), table=self._kernel.features(sample.table), ridge=ridge)
        self._coefficients = problem.fit(steps=60, tolerance=1e-4)
        if examples.class_count > 2:
            problem = _with_mixed_pixels(problem, self._coefficients, sample, self._kernel)
            self._coefficients = problem.fit(self._coefficients, steps=60, tolerance=1e-4)

    def _of_spectra(self, spectra: Array) -> Array:
        answers = self._coefficients.astype(np.float32) @ self._kernel.features(spectra)
        return per_class(probabilities_of(answers))

    def per_pixel(self, position: Array) -> Array:
        """The class probabilities at these flat positions in the image, from each pixel's spectrum alone."""
        spectra = self._image.reshape(len(self._image), -1)

        def of_batch(start: int) -> Array:
            return self._of_spectra(spectra[:, position[start : start + _BATCH]])

        return np.hstack(list(self._workers.map(of_batch, range(0, max(1, len(position)), _BATCH))))

    def in_context(self, position: Array, reach: int) -> Array:
        """The class probabilities at these flat positions in the image, smoothed over at most `reach` pixels."""
        radius = min(_SMOOTHING, reach)
        if not radius or not len(position):
            return self.per_pixel(position)
        is_wanted = np.zeros(self._image.shape[1:], np.float32)
        is_wanted.flat[position] = 1
        near = np.flatnonzero((gaussian(is_wanted, radius) > 0) & is_valid(self._image))

        def smoothed(probability: Array) -> Array:
            plane = np.full(self._image.shape[1:], np.nan, np.float32)
            plane.reshape(-1)[near] = probability
            return gather([gaussian(plane, radius)], position, np.float32)[0]

        sharpened = np.array(list(self._workers.map(smoothed, self.per_pixel(near)))) ** _SHARPENING
        return sharpened / sharpened.sum(axis=0)


def with_guessed_labels(examples: Examples, workers: Workers) -> Examples:
    """Add unlabelled pixels to the examples, with the first guess as their labels, if the real labels are few.

    This is for methods that classify single pixels. Fitted to few labels, they overfit. The first guess is steadier,
    and can label any number of pixels.
    """
    if examples.is_full_of_edges or len(examples) > _FEW_LABELS * len(examples.unlabelled):
        return examples
    unlabelled = examples.with_fewer_unlabelled(_GUESSED_PIXELS)
    guessed = FirstGuess(examples, workers).per_pixel(unlabelled.unlabelled).argmax(axis=0)
    unlabelled_weight = np.full(len(guessed), _UNLABELLED_PER_LABEL * examples.weight.sum() / len(guessed))
    weight = np.r_[examples.weight, unlabelled_weight]
    joined = replace(
        examples,
        position=np.r_[examples.position, unlabelled.unlabelled],
        target=np.r_[examples.target, guessed.astype(examples.target.dtype)],
        weight=weight / weight.mean(),
        origin=np.concatenate([examples.origin, unlabelled.unlabelled_origin]),
    )
    return joined.subset(np.argsort(joined.target, kind="stable"))

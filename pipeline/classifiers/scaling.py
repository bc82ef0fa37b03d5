"""Standardised features, for the classifiers that measure distances."""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats


@dataclass(frozen=True)
class Scaled:
    mean: Floats
    scale: Floats

    def standardise(self, features: Floats) -> Floats:
        return (features - self.mean) / self.scale

    def fits(self, width: int) -> bool:
        return self.mean.shape == self.scale.shape == (width,) and bool((self.scale > 0).all())


def fit_scaling(features: Floats) -> Scaled:
    from sklearn.preprocessing import StandardScaler

    scaler = StandardScaler().fit(features)
    return Scaled(scaler.mean_, scaler.scale_)


def squared_distances(points: Floats, row: Floats) -> Floats:
    offsets = points - row
    return np.asarray(np.einsum("ij,ij->i", offsets, offsets))

"""The backend for exponential components with repair: an absorbing Markov chain."""

from sysrel.model.features import Feature

SUPPORTS = Feature.SHOCKS | Feature.REPAIR | Feature.RIGHT_TRUNCATION | Feature.SAME_AS

"""The parts of the goodness-of-fit tests, which `mgxl.fitting.goodness` puts together."""

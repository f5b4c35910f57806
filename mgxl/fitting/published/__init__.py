"""The parts of the three published fitters: `sgd`, `erlang` and `iscad`."""

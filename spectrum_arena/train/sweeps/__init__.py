"""Sweeps: scenarios × settings × algorithms × seeds, on local processes or a Dask cluster."""

from spectrum_arena.train.sweeps.driver import SweepResult, sweep

__all__ = ["SweepResult", "sweep"]

"""The benchmark: policies scored on a fixed suite, with the tables and figures of a paper."""

from spectrum_arena.train.protocol.driver import BenchmarkResult, benchmark

__all__ = ["BenchmarkResult", "benchmark"]

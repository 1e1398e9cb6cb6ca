"""The benchmark: policies scored on a fixed suite, with the tables and figures of a paper."""

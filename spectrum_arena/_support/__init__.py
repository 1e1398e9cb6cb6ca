"""Private helpers that know nothing of spectrum: files, errors, statistics and kernels."""

"""This package streams the CSV of rtl_power, hackrf_sweep and soapy_power into states."""

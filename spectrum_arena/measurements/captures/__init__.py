"""The CSV of rtl_power, hackrf_sweep and soapy_power, streamed into channels' states."""

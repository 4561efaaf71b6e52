"""Where IQ samples come from: a dongle, rtl_tcp, a recording or a simulation."""

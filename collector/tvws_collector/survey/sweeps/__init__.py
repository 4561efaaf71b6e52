"""Files of spectra, whose bins add up to channels."""

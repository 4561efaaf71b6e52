"""Finding television in IQ samples. Powers here are relative to full scale, never dBm."""

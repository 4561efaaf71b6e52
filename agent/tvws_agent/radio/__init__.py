"""From the antenna to a channel reading.

A source gives captures of IQ. `spectrum`, `energy` and `pilot` are pure functions of those;
`meter` picks the gain and the detector, and `sensor` is what the rest of the agent calls.
"""

"""From a channel to a reading: the choice of gain and detector, the floor, and the flags."""

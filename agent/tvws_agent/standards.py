"""What the television standards put on the air."""

from tvws_shared.channels import Channel

ATSC_WIDTH_MHZ = 6.0
PILOT_OFFSET_HZ = 309_440.0
PILOT_SHARE = 10 ** (-11.6 / 10)


def pilot_hz(channel: Channel) -> float:
    return channel.low_mhz * 1e6 + PILOT_OFFSET_HZ

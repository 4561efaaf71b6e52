"""Places as people type them: on the Earth, and on the network."""

import ipaddress

from tvws_shared.errors import TvwsError


def parse_position(text: str, flag: str) -> tuple[float, float]:
    try:
        lat, lon = map(float, text.replace("−", "-").split(","))
    except ValueError:
        raise TvwsError(f"{flag} takes LAT,LON in degrees, as 42.3,-83.05, not {text!r}") from None
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise TvwsError(f"{flag} {text} is not on Earth: latitude comes first, then longitude")
    return lat, lon


def is_loopback(host: str) -> bool:
    """Judged without a look-up, since a name's address can change after the check."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"

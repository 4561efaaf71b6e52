"""NMEA sentences, as a receiver would send them."""

from datetime import UTC, datetime
from functools import reduce
from operator import xor


def _sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def _place(lat, lon):
    north = f"{int(abs(lat)):02}{abs(lat) % 1 * 60:07.4f},{'NS'[lat < 0]}"
    return f"{north},{int(abs(lon)):03}{abs(lon) % 1 * 60:07.4f},{'EW'[lon < 0]}"


def rmc(time_s, lat, lon, status="A"):
    when = datetime.fromtimestamp(time_s, UTC)
    clock = f"{when:%H%M%S.%f}"[:9]
    return _sentence(f"GPRMC,{clock},{status},{_place(lat, lon)},0.0,0.0,{when:%d%m%y},,")


def gga(time_s, lat, lon, hdop=1.0, quality=1):
    clock = f"{datetime.fromtimestamp(time_s, UTC):%H%M%S.%f}"[:9]
    return _sentence(f"GPGGA,{clock},{_place(lat, lon)},{quality},08,{hdop},100.0,M,40.0,M,,")

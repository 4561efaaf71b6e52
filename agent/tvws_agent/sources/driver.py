"""Finds librtlsdr and imports pyrtlsdr on top of it. Only the dongle's worker process does this."""

import ctypes
import ctypes.util
import importlib
import importlib.util
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from tvws_agent.sources.base import FIXED_IF_MODE
from tvws_shared.errors import TvwsError

# pyrtlsdr will not import without these, which only its authors' fork of librtlsdr has.
_OPTIONAL_CALLS = frozenset(
    f"rtlsdr_{name}"
    for name in (
        "set_dithering",
        "get_gpio_bit",
        "set_gpio_bit",
        "get_gpio_byte",
        "set_gpio_byte",
        "set_gpio_input",
        "set_gpio_output",
        "set_gpio_status",
    )
)
_USB_STRING_BYTES = 256
# Dongles that a library mistunes unless it knows them by name, and the first release that does.
NEEDED_RELEASE = {"Blog V4": "2.0", "Blog V4L": "2.0.3"}


class _Library(ctypes.CDLL):
    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError:
            if name not in _OPTIONAL_CALLS:
                raise
            return lambda *_: 0


@dataclass(frozen=True)
class UsbDevice:
    index: int
    product: str
    serial: str


class Driver:
    def __init__(self, library: Path | None) -> None:
        name = str(library.absolute()) if library else _find_library()
        try:
            self._library = _Library(name)
            self.path = _file_of(self._library)
            # pyrtlsdr takes its library from this module, if there is one.
            stand_in: Any = ModuleType("pyrtlsdrlib")
            stand_in.load_librtlsdr = lambda: self._library
            sys.modules["pyrtlsdrlib"] = stand_in
            self.open: Any = importlib.import_module("rtlsdr").RtlSdr
        except (OSError, AttributeError) as error:
            raise TvwsError(f"{name} cannot be used as librtlsdr: {error}") from error

    def knows(self, device: UsbDevice) -> bool:
        """librtlsdr tells no version, but one that drives such a dongle holds its USB name."""
        special = device.product in NEEDED_RELEASE
        return not special or device.product.encode() in self.path.read_bytes()

    def fix_if_gain(self, sdr: Any) -> bool:
        """False if this library or this tuner has no automatic IF gain to stop."""
        set_mode = getattr(self._library, "rtlsdr_set_tuner_if_mode", None)
        return set_mode is not None and set_mode(sdr.dev_p, FIXED_IF_MODE) == 0

    def devices(self) -> list[UsbDevice]:
        """The strings of a dongle that may not be opened are empty."""
        found = []
        for index in range(self._library.rtlsdr_get_device_count()):
            buffers = [(ctypes.c_ubyte * _USB_STRING_BYTES)() for _ in range(3)]
            self._library.rtlsdr_get_device_usb_strings(index, *buffers)
            _, product, serial = (bytes(b).partition(b"\0")[0].decode("latin-1") for b in buffers)
            found.append(UsbDevice(index, product, serial))
        return found


def _find_library() -> str:
    """pyrtlsdrlib's build if it is installed and loads, or else the system's."""
    if importlib.util.find_spec("pyrtlsdrlib"):
        for path in importlib.import_module("pyrtlsdrlib").get_library_files():
            try:
                ctypes.CDLL(str(path))
            except OSError:
                continue
            return str(path)
    if name := ctypes.util.find_library("rtlsdr"):
        return name
    raise TvwsError("librtlsdr is not installed; run sudo apt install rtl-sdr")


def _file_of(library: ctypes.CDLL) -> Path:
    """The file that the loader chose. Its name ends in the library's version."""
    # dladdr fills in four pointers, of which the first is the file's name.
    info = (ctypes.c_char_p * 4)()
    ctypes.CDLL(None).dladdr(ctypes.cast(library.rtlsdr_open, ctypes.c_void_p), info)
    return Path((info[0] or b"").decode()).resolve()

"""The [radio] table, and the flags that every measuring command shares."""

from pathlib import Path
from typing import Annotated

import typer
from msgspec import Meta

from tvws_shared.settings import SettingsFile, Table

DEFAULT_CALIBRATION = Path("~/.config/tvws/calibration.json")
SOURCES = (
    "rtlsdr, rtlsdr:SERIAL, rtl_tcp://HOST[:PORT], synthetic, synthetic:DBM, "
    "or a recording: .sigmf-meta, .cu8, .cs8, .cs16, .raw or .wav"
)

SourceFlag = Annotated[
    str | None, typer.Option("--source", help=f"Where samples come from: {SOURCES}.")
]
CalibrationFlag = Annotated[
    Path | None,
    typer.Option("--calibration", help=f"The calibration file; by default {DEFAULT_CALIBRATION}."),
]
ChannelsFlag = Annotated[
    list[int] | None,
    typer.Option("--channel", help="Only this channel of the profile. May be repeated."),
]
FreqFlag = Annotated[
    float | None,
    typer.Option("--freq-mhz", help="Replace the profile's plan with one channel centred here."),
]

LevelDbm = Annotated[float, Meta(ge=-200, le=30)]


class SyntheticSettings(Table, frozen=True):
    """The stations that the simulated dongle hears."""

    # By channel number. None: a fixed mix of strong, weak and empty channels.
    levels_dbm: dict[str, LevelDbm] | None = None
    # "atsc", "ofdm" or a standard's name. None: ATSC 1.0 in channels 6 MHz wide, else DVB-T.
    waveform: str | None = None
    # The mean delay of echoes, which fade parts of a channel. 0: there are none.
    echo_delay_us: Annotated[float, Meta(ge=0, le=20)] = 0.0


class RadioSettings(Table, frozen=True):
    source: str = "rtlsdr"
    calibration: Path | None = None
    antenna_height_m: Annotated[float, Meta(gt=0, le=1000)] = 1.5
    antenna_gain_dbi: Annotated[float, Meta(ge=-40, le=40)] = 0.0
    # Empty: every channel of the profile.
    channels: tuple[int, ...] = ()
    # The longest time spent listening at one edge of a doubtful channel. 0: never.
    dwell_s: Annotated[float, Meta(ge=0, le=10)] = 1.3
    # Channels on which any station is ATSC 1.0, so that a floor need hold for no other kind.
    atsc1_channels: tuple[int, ...] = ()
    # Always on the air, such as a mobile downlink. AntennaCheck one proves that the antenna works.
    known_strong_mhz: Annotated[
        tuple[Annotated[float, Meta(ge=24, le=2200)], ...], Meta(max_length=16)
    ] = ()
    # How far the noise may be, either way, from what calibration found.
    noise_uncertainty_db: Annotated[float, Meta(ge=0, le=10)] = 1.0
    # Tones that this dongle makes itself, besides those that all of them make.
    spurs_mhz: Annotated[tuple[Annotated[float, Meta(gt=0)], ...], Meta(max_length=64)] = ()
    # Power a mast-head amplifier through the antenna cable.
    bias_tee: bool = False
    max_gain_db: Annotated[float, Meta(ge=0, le=100)] = 50.0
    library: Path | None = None
    timeout_s: Annotated[float, Meta(gt=0, le=120)] = 5.0
    # How long samples stay stale after a retune. None: what suits the source.
    settle_s: Annotated[float, Meta(ge=0.005, le=5)] | None = None
    synthetic: SyntheticSettings = SyntheticSettings()

    @property
    def calibration_path(self) -> Path:
        return self.calibration or DEFAULT_CALIBRATION.expanduser()


def load_radio_settings(
    settings: SettingsFile,
    *,
    source: str | None = None,
    calibration: Path | None = None,
    channels: list[int] | None = None,
) -> RadioSettings:
    return settings.table(
        "radio", RadioSettings, source=source, calibration=calibration, channels=channels or None
    )

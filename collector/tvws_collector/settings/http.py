"""The [http] settings."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from tvws_shared.addresses import is_loopback
from tvws_shared.settings import Table


class HttpSettings(Table, frozen=True):
    host: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    # 0 takes any free port.
    port: Annotated[int, Meta(ge=0, le=65535)] = 8545
    cert_file: Path | None = None
    key_file: Path | None = None
    # With a token file, every route that holds data needs a token.
    token_file: Path | None = None
    # For each device, or for each address while it has shown no valid token.
    requests_per_s: Annotated[float, Meta(gt=0)] = 20.0
    # Street tiles under the live map, as https://host/{z}/{x}/{y}.png, and whom to credit.
    tile_url: Annotated[str, Meta(pattern=r"^https?://[A-Za-z0-9.:-]+/[^\s]*$(?!\n)")] | None = None
    tile_credit: str = ""
    # The country code that PAWS answers name. Left out, it follows the ruleset.
    authority: Annotated[str, Meta(min_length=2, max_length=64)] | None = None
    # How far a PAWS device may move before it must ask again. Answers hold that far around it.
    max_location_change_m: Annotated[float, Meta(ge=0, le=10_000)] = 50.0
    # How far from its master a PAWS slave may be, when the slave cannot say where it is.
    slave_range_m: Annotated[float, Meta(ge=0, le=50_000)] = 1000.0

    def __post_init__(self) -> None:
        if (self.cert_file is None) != (self.key_file is None):
            raise ValueError("cert_file and key_file must be given together")
        if not is_loopback(self.host) and not (self.cert_file and self.token_file):
            raise ValueError(
                f"host {self.host} can be reached from other machines, so HTTP needs TLS and "
                "tokens: set cert_file, key_file and token_file, or listen on 127.0.0.1"
            )
        if self.tile_url and not all(f"{{{part}}}" in self.tile_url for part in "zxy"):
            raise ValueError("tile_url must hold {z}, {x} and {y}")

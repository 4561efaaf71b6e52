"""`tvws-collector operator-token`."""

import typer

from tvws_collector.settings.http import HttpSettings
from tvws_collector.store.tokens import new_operator_token
from tvws_shared.cli import ConfigFlag, JsonFlag, print_json
from tvws_shared.errors import TvwsError
from tvws_shared.settings import SettingsFile


def register(app: typer.Typer) -> None:
    app.command("operator-token")(operator_token)


def operator_token(config: ConfigFlag = None, as_json: JsonFlag = False) -> None:
    """Print a new operator's token for the live map and /metrics. The old one stops working."""
    settings = SettingsFile.load(config)
    token_file = settings.table("http", HttpSettings).token_file
    if token_file is None:
        raise TvwsError(
            f"{settings.where('http')} has no token_file, so HTTP asks for no token; "
            "set it in the file that --config names"
        )
    token = new_operator_token(token_file)
    if as_json:
        print_json({"token": token})
    else:
        print(token)

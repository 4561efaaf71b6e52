"""Ask a tvws collector what may be transmitted.

    from tvws_agent import Client

    with Client("127.0.0.1", 1883) as client:
        answer = client.query(42.3, -83.05, accuracy_m=20)
        print(answer.mpep_dbm(21))  # None means no transmission

The names in `__all__` are the whole public Python API of this package.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tvws_agent.client import Client
    from tvws_agent.grants import Answer, Lease
    from tvws_shared.answers import ChannelAnswer
    from tvws_shared.errors import TvwsError

__all__ = ["Answer", "ChannelAnswer", "Client", "Lease", "TvwsError"]


def __getattr__(name: str) -> object:
    """Import on first use, so that the commands start quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("tvws_agent.client"), name)

"""The JSON Schema of every message: `python -m tvws_collector.schema > docs/schema.json`."""

import importlib
import pkgutil
from collections.abc import Iterator
from typing import Any

import msgspec

import tvws_shared
from tvws_collector.mqtt import cluster
from tvws_shared.cli import print_json
from tvws_shared.wire import MAX_MESSAGE_BYTES, MAX_NESTING, Message


def message_types() -> list[type[Message]]:
    """Found, not listed, so that a new message cannot be left out."""
    for package in (tvws_shared, cluster):
        for module in pkgutil.iter_modules(package.__path__):
            importlib.import_module(f"{package.__name__}.{module.name}")
    ours = {k for k in _descendants(Message) if k.__module__.startswith("tvws_")}
    return sorted(ours, key=lambda kind: kind.__name__)


def schema() -> dict[str, Any]:
    references, definitions = msgspec.json.schema_components(message_types())
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "tvws messages, version 1",
        "description": (
            "The topic or route says which of these a payload is. A payload is UTF-8, of at most "
            f"{MAX_MESSAGE_BYTES} bytes and {MAX_NESTING} levels. Unknown members are ignored."
        ),
        "anyOf": list(references),
        "$defs": dict(sorted(definitions.items())),
    }


def _descendants(kind: type[Message]) -> Iterator[type[Message]]:
    for child in kind.__subclasses__():
        yield child
        yield from _descendants(child)


if __name__ == "__main__":
    print_json(schema())

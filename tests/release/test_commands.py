"""Every command line and Python name that was public in the release is still accepted."""

import functools
import importlib
import inspect

import pytest
import typer

import tvws_agent
from support.release import sample
from tvws_shared.cli import add_commands

COMMANDS = sample("flags.json")


@functools.cache
def program(name):
    app = typer.Typer(add_completion=False)
    add_commands(app, importlib.import_module(f"{name.replace('-', '_')}.commands"))
    return typer.main.get_command(app)


@pytest.mark.parametrize("line", COMMANDS)
def test_no_flag_has_gone_and_none_has_become_required(line):
    name, *words = line.split()
    command, old = program(name), COMMANDS[line]
    for word in words:
        command = command.commands[word]
    options = [each for each in command.params if each.param_type_name == "option"]
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    is_switch = {flag: o.is_flag for o in options for flag in (*o.opts, *o.secondary_opts)}
    wanted = dict.fromkeys(old["switches"], True) | dict.fromkeys(old["options"], False)
    assert {flag: is_switch.get(flag) for flag in wanted} == wanted
    assert all({*each.opts} & {*old["required"]} for each in options if each.required)
    assert sum(each.required for each in arguments) <= old["arguments"] <= len(arguments)


def test_the_python_client_keeps_its_names_and_parameters():
    assert {"Answer", "ChannelAnswer", "Client", "Lease", "TvwsError"} <= set(tvws_agent.__all__)
    place = dict.fromkeys(("accuracy_m", "height_m", "device_class"))
    account = dict.fromkeys(("device", "username", "password", "tls", "ca_file"))
    client = tvws_agent.Client
    for function, arguments, keywords in [
        (client, ("host", 1883), account | {"timeout_s": 5, "on_change": None}),
        (client.from_settings, ("path",), {"device": None}),
        (client.query, ("self", 42, -83), place | {"channels": None}),
        (client.take_lease, ("self", 42, -83, 21), place | {"power_dbm": None}),
        (client.renew, ("self", "lease"), {}),
        (client.release, ("self", "lease"), {}),
        (client.wait_connected, ("self",), {}),
        (client.close, ("self",), {}),
    ]:
        assert inspect.signature(function).bind(*arguments, **keywords)

"""A real Mosquitto on loopback."""

import getpass
import subprocess

from support.machine import free_port, is_listening, program, wait_until
from tvws_shared.mqtt import BrokerSettings


class Mosquitto:
    """An open broker, or one with `config` added. It can be stopped and started again."""

    def __init__(self, folder, config="allow_anonymous true"):
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.settings = BrokerSettings(port=self.port)
        self.path = folder / f"mosquitto-{self.port}.conf"
        self.path.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{config}\n"
        )

    def start(self):
        arguments = [program("mosquitto"), "-c", self.path]
        with self.path.with_suffix(".log").open("ab") as log:
            self.process = subprocess.Popen(arguments, stdout=log, stderr=log)
        wait_until(lambda: is_listening(self.port), "Mosquitto to listen")
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

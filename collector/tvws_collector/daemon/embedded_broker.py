"""The broker that a collector brings along when none is configured."""

import logging
import signal
import socket

import iotcore

from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings
from tvws_shared.wire import MAX_MESSAGE_BYTES

log = logging.getLogger(__name__)

# It has no access control, so there is no setting that takes it off loopback.
HOST = "127.0.0.1"


class EmbeddedBroker:
    def __init__(self, port: int) -> None:
        """Port 0 takes any that is free."""
        if port == 0:
            with socket.create_server((HOST, 0)) as probe:
                port = probe.getsockname()[1]
        self.settings = BrokerSettings(HOST, port)
        # It drops a client that sends more than this. Leave room for a refusal that says why.
        self._broker = iotcore.Broker(port, HOST, max_payload_size=2 * MAX_MESSAGE_BYTES)

    def start(self) -> None:
        # Its process inherits the mask, so Ctrl-C leaves it up until the collector has signed off.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._broker.start(timeout=60)
        except (OSError, RuntimeError) as error:
            raise TvwsError(
                f"cannot start a broker on {self.settings} ({error}): use the one that is there "
                f"with --broker {self.settings}, or choose another port with --mqtt-port"
            ) from error
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def revive(self) -> None:
        if not self._broker.is_running:
            log.error("the embedded broker has ended; starting it again")
            self.start()

    def stop(self) -> None:
        self._broker.stop()

"""A real gpsd on loopback, with a pseudo-terminal for its receiver."""

import fcntl
import os
import pty
import subprocess
import termios
import threading
import time
import tty

from support.machine import free_port, is_listening, program, wait_until


class Gpsd:
    def __init__(self):
        self.port = free_port()
        self._receiver, self._line = pty.openpty()
        tty.setraw(self._line)
        os.set_blocking(self._receiver, False)
        os.chmod(os.ttyname(self._line), 0o666)
        self._key = hex(0x74760000 + self.port)
        self._quiet = threading.Event()
        self._feeder = None

    def start(self):
        self.process = subprocess.Popen(
            [program("gpsd"), "-N", "-n", "-b", "-S", str(self.port), os.ttyname(self._line)],
            env={"GPSD_SHM_KEY": self._key},
            # As root it would offer these made-up times to the machine's NTP daemon.
            user="nobody" if os.geteuid() == 0 else None,
            stderr=subprocess.DEVNULL,
        )
        wait_until(lambda: is_listening(self.port), "gpsd to listen")
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def send(self, data):
        """Like a serial line, this loses what nobody reads."""
        try:
            os.write(self._receiver, data if isinstance(data, bytes) else data.encode())
        except BlockingIOError:
            return

    def play(self, data):
        """Send, and return once gpsd has read all of it."""
        self.send(data)
        time.sleep(0.01)  # the terminal hands bytes over in a task of its own
        wait_until(lambda: not any(fcntl.ioctl(self._line, termios.FIONREAD, bytes(4))))

    def feed(self, sentences_at, every_s=0.25):
        """Send `sentences_at(time.time())` again and again, until `fall_silent`."""

        def work():
            while not self._quiet.wait(every_s):
                self.send(sentences_at(time.time()))

        self.fall_silent()
        self._quiet.clear()
        self._feeder = threading.Thread(target=work, daemon=True)
        self._feeder.start()

    def fall_silent(self):
        self._quiet.set()
        if self._feeder:
            self._feeder.join()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.fall_silent()
        self.kill()
        os.close(self._receiver)
        os.close(self._line)
        subprocess.run(["ipcrm", "-M", self._key], capture_output=True, check=False)

#!/bin/sh
# Installs the sensor from this checkout on Raspberry Pi OS or Debian, 12 or later.
# Run it again to upgrade: settings, calibration and spooled readings are kept.
# With DESTDIR set, files go under that folder and the running system is left alone.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
checkout=$(cd "$here/../.." && pwd)
root=${DESTDIR:-}
python=${PYTHON:-/usr/bin/python3}
user=tvws-sensor
settings=$root/etc/tvws/sensor.toml

fail() {
    echo "install.sh: $1" >&2
    exit 2
}

prepare_system() {
    [ "$(id -u)" -eq 0 ] || fail "run this as root: sudo $0"
    apt-get update
    # On 32-bit ARM, numpy's wheels use the system's OpenBLAS and pyrtlsdr the system's librtlsdr.
    # rtl-sdr brings that, and rtl_eeprom.
    set -- python3-venv gpsd rtl-sdr libopenblas0
    # msgspec publishes no 32-bit wheel, so pip may have to compile it.
    [ "$(getconf LONG_BIT)" -eq 64 ] || set -- "$@" gcc libc6-dev python3-dev
    apt-get install --yes --no-install-recommends "$@"
    getent group plugdev >/dev/null || groupadd --system plugdev
    id "$user" >/dev/null 2>&1 || useradd --system --user-group --groups plugdev \
        --home-dir "/var/lib/$user" --shell /usr/sbin/nologin "$user"
}

install_files() {
    "$python" -m venv "$root/opt/tvws-sensor"
    "$root/opt/tvws-sensor/bin/pip" install --prefer-binary "${checkout}[rtlsdr]"
    install -D -m 755 "$here/tvws-agent" "$root/usr/local/bin/tvws-agent"
    install -D -m 644 "$here/tvws-agent.service" "$root/etc/systemd/system/tvws-agent.service"
    install -D -m 644 "$here/60-tvws-rtlsdr.rules" "$root/etc/udev/rules.d/60-tvws-rtlsdr.rules"
    install -D -m 644 "$here/tvws-rtlsdr.conf" "$root/etc/modprobe.d/tvws-rtlsdr.conf"
    install -d -m 750 "$root/var/lib/$user"
    # It will hold a password and privacy zones.
    [ -e "$settings" ] || install -D -m 640 "$here/sensor.toml" "$settings"
}

activate() {
    chown "root:$user" "$settings"
    chown "$user:$user" "/var/lib/$user"
    # While an image is being built there is nothing running to tell.
    if [ -d /run/systemd/system ]; then
        modprobe -r dvb_usb_rtl28xxu 2>/dev/null || true
        udevadm control --reload-rules
        udevadm trigger --action=add --subsystem-match=usb --attr-match=idVendor=0bda
        systemctl daemon-reload
        systemctl try-restart tvws-agent.service
    fi
}

[ $# -eq 0 ] || fail "this takes no arguments; see docs/sensor.md"
umask 022
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "tvws needs Python 3.11 or later, as in Raspberry Pi OS 12 (Bookworm)"
[ -n "$root" ] || prepare_system
install_files
[ -n "$root" ] || activate

cat <<END

Installed. Next:
  1. sudo nano $settings    (profile, broker, antenna height)
  2. sudo -u $user tvws-agent calibrate    (with a 50 ohm terminator in place of the antenna)
  3. sudo -u $user tvws-agent doctor
  4. sudo systemctl enable --now tvws-agent
END

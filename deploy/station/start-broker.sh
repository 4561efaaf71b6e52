#!/bin/sh
# Starts Mosquitto, after setting its database aside if it cannot be loaded. A power cut can
# leave that file full of zeros, and Mosquitto would then never start again.
set -eu
PATH=$PATH:/usr/sbin
umask 077

config=${1:-/etc/tvws/mosquitto.conf}
folder=$(sed -n 's/^persistence_location  *//p' "$config")
database=${folder%/}/mosquitto.db

# Mosquitto is the judge. It loads the file and then stops, at a socket that cannot exist.
loads() {
    cat > "$database.trial" <<END
user $(id -un)
persistence true
persistence_location $folder
listener 0 /dev/null/none
END
    output=$(timeout -s KILL 60 mosquitto -c "$database.trial" 2>&1) || true
    rm "$database.trial"
    case $output in *"listen socket"*) return 0 ;; *) return 1 ;; esac
}

if [ -e "$database" ] && ! loads; then
    echo "$database is damaged; starting without it. No reading is lost." >&2
    mv -f "$database" "$database.damaged"
fi
exec mosquitto -c "$config"

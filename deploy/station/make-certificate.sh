#!/bin/sh
# Makes the station's TLS certificate, and on the first run an authority of its own to sign it.
# Devices hold only ca.crt, so run this again to renew or to add a name: they need no change.
set -eu

if [ $# -lt 1 ] || [ "$1" = --help ]; then
    echo "usage: $0 FOLDER [NAME_OR_ADDRESS]...   (all that devices will call this station)" >&2
    exit 2
fi
folder=$1
shift

names=DNS:localhost,IP:127.0.0.1,IP:::1
for name; do
    case $name in
        "" | *[!A-Za-z0-9.:-]*) echo "$0: '$name' is not a host name or an address" >&2; exit 2 ;;
        *:*) names=$names,IP:$name ;;
        *[!0-9.]*) names=$names,DNS:$name ;;
        *) names=$names,IP:$name ;;
    esac
done

mkdir -p "$folder"
cd "$folder"
umask 077

# The empty configuration keeps the system's default extensions out.
certify() {
    output=$(openssl req -config /dev/null -x509 -noenc -days "$@" \
        -newkey ec -pkeyopt ec_paramgen_curve:P-256 -addext subjectKeyIdentifier=hash 2>&1) ||
        { echo "$output" >&2; exit 1; }
}

if [ ! -e ca.crt ]; then
    certify 7305 -subj "/CN=tvws authority $(openssl rand -hex 4)" -keyout ca.key -out ca.crt \
        -addext basicConstraints=critical,CA:TRUE,pathlen:0 -addext keyUsage=critical,keyCertSign
fi
certify 825 -subj "/CN=tvws station" -keyout new.key -out new.crt -CA ca.crt -CAkey ca.key \
    -addext basicConstraints=critical,CA:FALSE -addext keyUsage=critical,digitalSignature \
    -addext extendedKeyUsage=serverAuth -addext authorityKeyIdentifier=keyid \
    -addext "subjectAltName=$names"

# The broker and the collector read the station's key through the folder's group.
chgrp --reference=. new.key
chmod 640 new.key
chmod 644 ca.crt new.crt
mv new.key station.key
mv new.crt station.crt
echo "$folder/station.crt is for $names"
openssl x509 -in station.crt -noout -enddate | sed 's/notAfter=/Renew it before /'

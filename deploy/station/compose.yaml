# UNTESTED: this has never been run. On the host's network, both containers listen where their
# settings say. Make /etc/tvws as docs/station.md does, but with `-g 8883` for the group. Then:
#
#   docker compose run --rm --no-deps collector tvws-collector device add station \
#     --role collector --password-file /var/lib/tvws/collector.password
#   docker compose up -d
#   station() { docker compose exec broker tvws-collector "$@"; }    # there it can signal Mosquitto
#
# The data folder is the volume tvws_data, and the containers can write to no other lasting place.
# Point `backup` and `export` at a new folder in /var/lib/tvws, and get it with `docker compose cp`.
name: tvws

x-station: &station
  build:
    context: ../..
    dockerfile: deploy/station/Dockerfile
  network_mode: host
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - /etc/tvws:/etc/tvws:ro
    - data:/var/lib/tvws

services:
  broker:
    <<: *station
    command: [start-broker.sh, /etc/tvws/mosquitto.conf]
    mem_limit: 1g
    ulimits:
      nofile: 65536

  collector:
    <<: *station
    init: true
    depends_on: [broker]
    stop_grace_period: 30s

volumes:
  data:

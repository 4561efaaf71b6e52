# UNTESTED: this has never been run. It uses the same /etc/tvws as the systemd services do;
# docs/station.md has the steps. On the host's network, both listen where their settings say.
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

# UNTESTED: this image has never been built. One image serves as the broker and the collector.
FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends mosquitto openssl \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /src/
COPY agent /src/agent
COPY collector /src/collector
COPY shared /src/shared
COPY sim /src/sim
RUN pip install --no-cache-dir '/src[collector]' && rm -r /src
COPY deploy/station/start-broker.sh /usr/local/bin/

RUN useradd --uid 8883 --user-group --home-dir /var/lib/tvws tvws \
    && install -d -o tvws -g tvws -m 700 /var/lib/tvws /var/lib/tvws/broker
USER tvws
ENV TVWS_CONFIG=/etc/tvws/station.toml
# Predictions and compiled code are kept in the data volume, since the image is read-only.
ENV XDG_CACHE_HOME=/var/lib/tvws/.cache
CMD ["tvws-collector", "serve"]

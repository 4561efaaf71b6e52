"""From readings to the collector: batches, the spool on disk, and the MQTT uplink."""

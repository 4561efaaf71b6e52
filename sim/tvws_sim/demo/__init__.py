"""A broker, a collector and a simulated fleet in one process, over real MQTT. See run.py."""

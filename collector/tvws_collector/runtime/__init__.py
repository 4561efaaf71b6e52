"""What any long-running part needs: clock, logs, metrics, health and rate limits."""

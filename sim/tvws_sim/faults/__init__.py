"""The fault trial: real processes are killed at random, and the store is audited."""

"""What the agent and the collector have in common: messages, topics, profiles, propagation.

Nothing here is public API; docs/protocol.md lists what is.
"""

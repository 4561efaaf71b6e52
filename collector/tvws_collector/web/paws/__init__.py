"""PAWS (RFC 7545), the protocol that white space radios speak."""

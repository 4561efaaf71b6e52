"""The running collector: intake, rebuilding and answering, joined to a broker."""

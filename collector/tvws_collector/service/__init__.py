"""From maps to answers, leases, credit and tasks. Every transport calls this same code."""

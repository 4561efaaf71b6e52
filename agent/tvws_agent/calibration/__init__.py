"""What turns a detector's figures into dBm: how it is measured, stored and looked up."""

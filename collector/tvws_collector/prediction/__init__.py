"""What listed stations should be heard at: registers, terrain and Longley-Rice."""

"""From measured squares to all squares: kriging, and the FPCA of the paper."""

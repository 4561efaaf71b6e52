"""What the live map shows. The page itself is in ../static."""

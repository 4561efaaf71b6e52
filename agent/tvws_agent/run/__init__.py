"""`tvws-agent run`: the loop that measures, locates and reports, and how it is put together."""

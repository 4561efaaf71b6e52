"""The [agent] and [radio] tables, and the flags that stand for parts of them."""

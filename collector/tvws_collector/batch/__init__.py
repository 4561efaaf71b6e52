"""What `map`, `import` and `validate` do with files."""

"""Private: the stages that `pipeline`, `past` and `batch` put together."""

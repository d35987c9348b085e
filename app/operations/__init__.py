"""What both doors do: turn a request into an engine call."""

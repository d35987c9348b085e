"""The interfaces to the engine: the service with its jobs and explorer, its client, and the commands."""

"""The routes. Each module adds its own with `add_routes`."""

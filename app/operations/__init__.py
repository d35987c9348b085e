"""What the routes and the commands share: turning a request into an engine call."""

"""The doors: HTTP and commands, and the jobs behind them."""

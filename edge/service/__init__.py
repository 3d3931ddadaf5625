"""The daemon: its HTTP API, its pages and the threads behind them."""

"""Sharing work among threads, processes and a cluster."""

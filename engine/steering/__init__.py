"""Steering the real map with small kicks."""

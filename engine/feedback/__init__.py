"""Feedback for any map or flow: for each cell the kick that leads to B soonest, by dynamic programming."""

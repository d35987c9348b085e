"""Frahm and Shepelyansky (2023): its numbers, and redoing its figures."""

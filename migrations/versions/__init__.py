"""One file a revision, named NNNN_subject.py. A released one never changes."""

"""Opening the files that users give, for imports of tracks and of matrices: their formats, packing and limits."""

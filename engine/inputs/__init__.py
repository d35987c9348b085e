"""Opening the files that users give, for every kind of import: their formats, packing and limits."""

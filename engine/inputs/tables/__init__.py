"""Tables in text files and workbooks: of tracks, of a matrix or its links, of centres, and of cells."""

"""Files as people save them: encodings, numbers, delimiters, headers and workbooks."""

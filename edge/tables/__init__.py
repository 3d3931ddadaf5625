"""Text files and workbooks as people save them: encodings, cells, dates, and tables with named columns."""

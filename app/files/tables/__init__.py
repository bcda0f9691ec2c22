"""Files that hold a table: text and workbooks."""

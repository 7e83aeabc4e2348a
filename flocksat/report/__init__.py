"""Reports on results files and traces: a page, or rows for a spreadsheet."""

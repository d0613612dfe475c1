"""Reads xlsx, xlsb, xls and ods files into one `Sheet` type, in which a cell keeps its type and number format."""

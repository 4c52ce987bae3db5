"""A fit for people to read: its sentences and tables, and the report and workbook made of them."""

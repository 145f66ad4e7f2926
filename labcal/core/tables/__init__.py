"""Reading and writing spreadsheets as people really keep them. No Django."""

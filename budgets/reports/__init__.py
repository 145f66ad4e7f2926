"""An evaluated budget for people to read: `content` words it once, for the page, the PDF and the workbook."""

"""CEL files: their three formats, and finding them in folders and archives."""

"""The drawing: items that follow the document, and gestures that change it."""

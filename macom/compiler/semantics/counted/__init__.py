"""How a chain keeps its customers: counted, never numbered."""

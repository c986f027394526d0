"""Limits on what a model may ask for. They lie well above real use, and keep a bad file cheap to refuse."""

MAX_ELEMENTS = 5_000
MAX_LINKS = 50_000
MAX_CLASSES = 200
MAX_PHASES = 1_000
MAX_BATCH = 10_000
MAX_COUNT = 1_000_000_000
MAX_EXPRESSION_LENGTH = 10_000
MAX_BRACKET_DEPTH = 50
MAX_OPERATION_DEPTH = 200
MAX_CONEX_DEPTH = 100

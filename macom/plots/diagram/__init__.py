"""The transition diagram of a small chain, or of the first levels of a large one."""

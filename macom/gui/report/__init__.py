"""A model's report, as PDF or HTML or on paper.

It has the editor's drawing and tables, and so belongs to the editor. Nothing here opens a window:
`contents` computes without Qt, `blocks` puts that into words, and `html` and `pages` set them.
"""

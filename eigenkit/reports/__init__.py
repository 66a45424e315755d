"""How results are shown: as printed text, tables, figures, HTML pages and notebook output.

Nothing here computes a result. `tables.Table` is the one type of table, and every HTML page is
made by `pages.write_page`. What differs between a state and a gate is in `presenters`.
"""

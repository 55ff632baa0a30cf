"""Tables of statistics by place and period, which `municipal`, `states` and `prices` share.

A file becomes sheets (`replies` flattens JSON into them), a sheet becomes blocks of named series
(`blocks`), and blocks become one long table, with every row left out counted (`collect`).
"""

"""Reading records, in two steps.

`sources` turns any file or table into one `xarray.Dataset`, and decides nothing. Its variables keep
their names, with any groups as a path, and their `units` and `long_name`. An axis without a name
gets a placeholder. `interpret` then finds the signals, times and axes in that dataset.
"""

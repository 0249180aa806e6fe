"""Files and pictures: readers of records, netCDF, descriptions of models, and plots."""

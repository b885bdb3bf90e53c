"""A `Plan` in; each run that its folder lacks out, from a supervised process here or on Dask."""

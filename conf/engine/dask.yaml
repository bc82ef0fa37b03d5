name: dask
address: null

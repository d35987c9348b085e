"""Results for other programs: fields as xarray Datasets, and routes as GeoJSON."""

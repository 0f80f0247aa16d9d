"""Methods in which each patch keeps its exact local chain: `patchwise` and `guided`."""

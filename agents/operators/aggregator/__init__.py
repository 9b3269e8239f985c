"""An aggregator, which sells what its customers can give."""

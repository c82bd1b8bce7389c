"""The preprocessing that published methods need at run time. Loaded only for their bundles."""

"""The dispatching and redeployment rules, as compiled kernels."""

"""Machine code. The only place that knows LLVM."""

"""One definition of each distribution: support, checks, log density and draws."""

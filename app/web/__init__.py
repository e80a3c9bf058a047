"""What every route shares: errors, paging, guards and dependencies."""

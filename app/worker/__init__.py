"""Taking jobs from the queue and running them, whatever fails meanwhile."""

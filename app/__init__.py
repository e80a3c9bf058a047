"""The steptune web service, command line and client."""

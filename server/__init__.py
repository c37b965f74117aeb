"""The monitoring service: beds, the alarm store, routes and the dashboard."""

"""What surrounds the panels: commands, menus, the status bar and the welcome page."""

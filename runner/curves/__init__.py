"""What `etnam curve` prints, writes and draws."""

"""What each command found, as typed records. Every format, figure and file is made from one."""

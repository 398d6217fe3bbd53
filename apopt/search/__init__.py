"""Ask/tell search methods. Nothing here touches a file, starts a process, prints or reads the clock."""

"""Private: timetabling and engine scheduling for freight."""

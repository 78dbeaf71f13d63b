"""Running a plan: its numbers, its charts and their memory."""

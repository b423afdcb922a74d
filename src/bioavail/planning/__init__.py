"""From a config to the tasks that it asks for. The rules, `bioavail check` and the API share it."""

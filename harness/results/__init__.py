"""Each `RunResult` in; a results folder out, with its views and the closing text."""

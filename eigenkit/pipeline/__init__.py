"""The one path from data to a finished result, for states, gates, series and studies alike."""

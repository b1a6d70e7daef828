"""The one model of time: text and numbers to times; steps, spans, calendars and seasons."""

"""What the user has to be told about a series, and the words for it."""

from enum import IntFlag, auto


class Note(IntFlag):
    SHORT = auto()
    EDGE = auto()
    UNCONVERGED = auto()
    FEW = auto()
    PERSISTENT = auto()
    SEASONAL = auto()
    THIN = auto()
    MOSTLY_EQUAL = auto()
    THIN_PERIOD = auto()
    NO_BASE = auto()
    THIN_BASE = auto()


# The braces take the names of the series.
MESSAGES = {
    Note.SHORT: "too short for the method, so NaN: {}. Give these more data, or use a shorter window",
    Note.EDGE: "the automatic choice is at the edge of its search for {}. The trend may be a plain "
    "polynomial, or the noise too slight or too persistent to tell; look at the fit, and pass a number",
    Note.UNCONVERGED: "the L1 solver did not converge, so NaN: {}. Use a smaller lam or a lower s",
    Note.THIN: "beside or inside gaps, some estimates rest on so few points that their error is several times the "
    "usual: {}. Those that a filter would fill in are NaN. Use a longer window or a lower degree; or, for a filter, "
    "pass min_count to say how few points will do",
    Note.MOSTLY_EQUAL: "most values are the same, such as zero, so robust=True has taken others for outliers: {}. "
    "Leave it out for the trend of the mean",
    Note.THIN_PERIOD: "the trend covers only part of a period, so the change is that of the part: {}. Use periods "
    "that these series cover",
    Note.FEW: "too few points to estimate the noise, so the errors are NaN: {}. Use more data, a longer "
    "window, or noise='white'",
    Note.PERSISTENT: "the noise cannot be told from a unit root (a random walk), so the band is not reliable: "
    "{}. For levels, fit the changes or growth rates; else smooth more, or use noise='white'",
    Note.SEASONAL: "the residuals are seasonal, which biases rates and the ends, and spoils the band: {}. "
    "Remove the seasons first, with anomaly(base) or a seasonal adjustment",
    Note.THIN_BASE: "the data cover only part of the base period, so the anomalies are from that part: {}. "
    "Use a base that these series cover",
    Note.NO_BASE: "no values in the base period for some seasons, so NaN there: {}. Use a longer base",
}

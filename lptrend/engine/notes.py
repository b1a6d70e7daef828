"""What the user has to be told about a series, and the words for it."""

from enum import IntFlag, auto


class Note(IntFlag):
    SHORT = auto()
    EDGE = auto()
    UNCONVERGED = auto()
    FEW = auto()
    WANDERS = auto()
    REJECTED = auto()
    NO_HISTORY = auto()
    SEASONAL = auto()
    THIN = auto()
    MOSTLY_EQUAL = auto()
    THIN_PERIOD = auto()
    NOT_POSITIVE = auto()
    FEW_CYCLES = auto()
    NO_COVARIATES = auto()
    COLLINEAR = auto()
    LIKE_TREND = auto()
    SHIFT_OUTSIDE = auto()
    NO_BASE = auto()
    THIN_BASE = auto()
    NO_LINE = auto()
    TIED = auto()
    NO_PERIOD = auto()
    HELD = auto()
    NO_LAGS = auto()
    GAPS = auto()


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
    Note.FEW: "too few points to estimate the noise, so the errors are NaN: {}. Use more data or a longer "
    "window",
    Note.NO_HISTORY: "too few points to tell how far estimates are revised, so the interval is NaN: {}. Use more data",
    Note.WANDERS: "the level wanders like a random walk, so there is no fixed curve for a band to hold, and the "
    "band is not reliable: {}. Use revision_interval(), which says where the final estimate will lie",
    Note.NO_LINE: "the series strays from its line as a random walk would, so the errors are not reliable: {}. Use a "
    "shorter period, or follow the curve with fit()",
    Note.TIED: "so many values are the same, such as zero, that Theil-Sen's slope and its interval collapse onto those "
    "ties: {}. Use method='ols', or means over longer periods",
    Note.NO_PERIOD: "there is no trend in one of the periods, so the change is NaN: {}. Use periods in which these "
    "series, and any covariates, have values",
    Note.HELD: "both times lie within half a window of an end, where they share one fit, so the change is zero on any "
    "data: {}. Use a higher degree d, or a shorter window",
    Note.NO_LAGS: "too few points have all their lags, so NaN: {}. Use a smaller p, or fill the gaps first",
    Note.REJECTED: "the residuals reject the named model of the noise, so the band is not reliable: {}. Use "
    "noise='auto'",
    Note.SEASONAL: "the data are seasonal, which biases rates and the ends, and spoils bands: {}. "
    "Pass season=True to remove the seasons, or season=False if there are none",
    Note.THIN_BASE: "the data cover only part of the base period, so the anomalies are from that part: {}. "
    "Use a base that these series cover",
    Note.NO_BASE: "the base period has no values, or no spread to standardize by, for some seasons, so NaN there: {}. "
    "Use a longer base",
}

# Bad input. It is an error if no series is left; else those that it concerns are NaN, with a warning.
FAILURES = {
    Note.NOT_POSITIVE: "log=True needs positive values, and there is a zero or a negative one in {}. Leave log out, "
    "or name that time in outliers",
    Note.FEW_CYCLES: "a season needs at least two cycles of data, and there are fewer in {}. Pass more data, or "
    "leave season out",
    Note.NO_COVARIATES: "the covariates do not overlap the data of {}. Check their times and lags",
    Note.COLLINEAR: "the covariates and shifts are collinear at the points of {}, so their effects cannot be told "
    "apart. Drop one of them",
    Note.LIKE_TREND: "a covariate or shift cannot be told from the trend or the season of {}. Drop one that is "
    "constant, a line or a pure season, or that lies at a break or in a long gap; for a slow one, use a longer "
    "window",
    Note.SHIFT_OUTSIDE: "a shift is outside the data of {}. It needs a point before it, and one at or after it",
}
MESSAGES |= {note: f"{text}. The result is NaN there" for note, text in FAILURES.items()}

# Bad input that is an error even in one series of many.
REFUSALS = {
    Note.GAPS: "this method has no sound treatment of inner gaps, and there is one in {}. Fill it first, with the "
    "values of whittaker(..., lam=1, fill=True), or use breaks to cut the series there",
}

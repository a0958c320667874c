# Forecasts one location. `history` is a list:
#   values, dates         the target up to the as-of date, oldest first; NA is a gap
#   ahead, future_dates   how many steps to forecast, and their dates
#   signals, newer        other signals on `dates` and on `future_dates`, as data frames
#   levels, samples       the quantile levels and the number of sample paths that are wanted
#   location, facts, target, step, kind, maximum
# `options` holds the options that __init__.py declares. The seed is set already.
#
# Return list(point = ...), and intervals come from the model's own past errors. Or return
# `paths` (samples x ahead) or `quantiles` (ahead x levels). To give no forecast, call
# decline("the reason").
fit <- function(history, options) {
  reported <- which(!is.na(history$values))
  if (length(reported) < 2) decline("needs two reported values")
  filled <- approx(reported, history$values[reported], seq_along(history$values))$y
  recent <- tail(filled, options$window + 1)
  point <- tail(recent, 1) + mean(diff(recent)) * seq_len(history$ahead)
  list(point = pmin(pmax(point, 0), history$maximum))
}

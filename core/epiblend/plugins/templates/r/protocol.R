# Speaks version 1 of epiblend's protocol: reads the tasks, calls fit() of the script that is
# its argument for each, and writes forecast.csv. There should be no need to change it.

decline <- function(reason) stop(errorCondition(reason, class = "epiblend_decline"))

# The working folder is a temporary one. Other files of the plugin are in this one.
plugin_folder <- dirname(commandArgs(trailingOnly = TRUE)[1])

local({
  # A profile, or the model itself, may change the working folder.
  folder <- Sys.getenv("EPIBLEND_FOLDER", getwd())
  read <- function(file, classes = "character") {
    read.csv(file.path(folder, file), colClasses = classes, na.strings = character(),
             check.names = FALSE, encoding = "UTF-8")
  }
  prefixed <- function(x, prefix) {
    x <- x[startsWith(names(x), prefix)]
    setNames(x, substring(names(x), nchar(prefix) + 1))
  }
  typed <- function(rows) {
    switch(rows$type[1], number = as.numeric(rows$value), boolean = rows$value == "true", rows$value)
  }
  as_fact <- function(text) if (grepl("^0[0-9]", text)) text else type.convert(text, as.is = TRUE)

  settings <- read("request.csv")
  request <- lapply(split(settings, settings$name), typed)
  stopifnot(request$protocol == 1)
  request$maximum <- min(request$maximum, Inf)
  options <- prefixed(request, "options.")
  tasks <- read("tasks.csv")
  data <- read("data.csv", c(task = "integer", date = "character"))
  data[-(1:3)] <- lapply(data[-(1:3)], as.numeric)
  days <- unique(data$date)
  data$date <- as.Date(days)[match(data$date, days)]
  signals <- prefixed(data, "signal.")
  rows_of <- split(seq_len(nrow(data)), data$task)

  history_of <- function(task) {
    rows <- rows_of[[task$task]]
    past <- rows[data$lead[rows] <= 0]
    future <- rows[data$lead[rows] > 0]
    on <- function(rows) `rownames<-`(signals[rows, , drop = FALSE], NULL)
    c(request[c("target", "step", "kind", "maximum", "levels", "samples")], list(
      location = task$location, ahead = length(future), values = data$value[past],
      dates = data$date[past], future_dates = data$date[future], signals = on(past),
      newer = on(future), facts = lapply(Filter(nzchar, prefixed(task, "fact.")), as_fact)
    ))
  }

  # `values` is ahead x id.
  lines_of <- function(task, type, values, ids) {
    if (ncol(values) != length(ids)) stop("fit() must give a column of quantiles for each level")
    sprintf("%s,%s,%s,%d,%.17g", task$task, type, ids[col(values)], row(values), as.numeric(values))
  }
  answer <- function(task) {
    history <- history_of(task)
    set.seed(as.integer(task$seed))
    result <- get("fit", globalenv())(history, options)
    if (!is.list(result)) stop("fit() must return a list with point, paths or quantiles")
    point <- if (!is.null(result$point)) lines_of(task, "point", matrix(result$point), "")
    if (task$hindcast == "1" && !is.null(point)) return(point)
    paths <- if (!is.null(result$paths)) t(result$paths)
    quantiles <- if (!is.null(result$quantiles)) rbind(result$quantiles)
    levels <- sprintf("%.17g", history$levels)  # as.character() would follow options(OutDec)
    c(point,
      if (!is.null(paths)) lines_of(task, "path", paths, seq_len(ncol(paths))),
      if (!is.null(quantiles)) lines_of(task, "quantile", quantiles, levels))
  }

  eval(parse(commandArgs(trailingOnly = TRUE)[1], encoding = "UTF-8"), globalenv())
  out <- file(file.path(folder, "forecast.csv"), "wb")
  writeLines("task,type,id,lead,value", out)
  for (number in seq_len(nrow(tasks))) {
    task <- lapply(tasks, `[`, number)
    lines <- tryCatch(answer(task), epiblend_decline = function(declined) {
      sprintf('%s,decline,,,"%s"', task$task, gsub('"', '""', conditionMessage(declined)))
    })
    writeLines(enc2utf8(as.character(lines)), out, useBytes = TRUE)
  }
  close(out)
})

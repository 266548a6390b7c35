# A whole study in R, with httr and jsonlite. Start `halfstep serve`, then: Rscript loop.R
url <- paste0(Sys.getenv("HALFSTEP_URL", "http://127.0.0.1:8000"), "/v1/studies")
study <- "laser-r"
worker <- "rig-1" # each rig needs a name of its own

# Put your rig here.
measure <- function(params) 1 - (params$tilt - 1.8)^2 / 25 - (params$focus - 1.35)^2

post <- function(path, fields) {
  reply <- httr::RETRY(
    "POST", paste0(url, path),
    httr::add_headers(Authorization = paste("Bearer", Sys.getenv("HALFSTEP_TOKEN"))), httr::timeout(60),
    body = jsonlite::toJSON(fields, digits = I(17)), # the default keeps only four decimals
    times = 10, terminate_on = 400:499
  )
  content <- jsonlite::fromJSON(httr::content(reply, "text"))
  if (httr::http_error(reply)) stop(content$detail)
  content
}

invisible(post("", list(
  name = study, direction = "maximize", budget = 60,
  parameters = data.frame(name = c("tilt", "focus"), low = c(-5, 0), high = c(5, 2))
)))

told <- list()
repeat {
  job <- post(paste0("/", study, "/next"), c(told, worker = worker))
  told <- list()
  if (job$action == "done") break
  if (job$action == "wait") {
    Sys.sleep(job$retry_after)
    next
  }
  result <- tryCatch(
    list(value = measure(job$params)),
    error = function(error) list(failed = TRUE, note = conditionMessage(error))
  )
  told <- c(result, trial = job$trial, study_id = job$study_id)
}
cat("best: tilt", job$params$tilt, "focus", job$params$focus, "\n")

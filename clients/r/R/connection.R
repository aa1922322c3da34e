# Requests to a server, retried where that is safe, and waiting for its jobs.

pauses <- c(0.25, 0.5, 1, 2, 4, 8)

connect <- function(server, key) {
  found <- if (is.null(server)) {
    c(private_server(), is_private = TRUE)
  } else {
    list(url = sub("/+$", "", server), key = key %||% Sys.getenv("TENSOR_TOPICS_KEY"))
  }
  # In an environment, the key stays out of what str() and print() show.
  list2env(found, parent = emptyenv())
}

# as.character() would write 100000 as 1e+05, which is another label, and follow the locale. A whole
# number may be an id, and keeps every digit.
as_digits <- function(numbers) {
  if (inherits(numbers, "integer64")) return(as.character(numbers))
  numbers <- as.double(numbers)
  sprintf(ifelse(is.finite(numbers) & numbers == round(numbers), "%.0f", "%.15g"), numbers + 0)
}

as_text <- function(values) {
  if (is.logical(values)) {
    tolower(values)
  } else if (is.numeric(values)) {
    stats::setNames(as_digits(values), names(values))
  } else {
    enc2utf8(as.character(values))
  }
}

# A vector repeats its option, and a named list such as `where` has NAME=VALUE for each value.
as_pairs <- function(options) {
  texts <- lapply(Filter(Negate(is.null), options), function(value) {
    if (is.null(names(value))) return(as_text(value))
    unlist(Map(function(name, own) paste0(name, "=", as_text(own)), names(value), value))
  })
  stats::setNames(as.list(unlist(texts, use.names = FALSE)), rep(names(texts), lengths(texts)))
}

as_json <- function(value) {
  jsonlite::toJSON(value, auto_unbox = TRUE, digits = I(17), null = "null", na = "null")
}

from_json <- function(answer, simplify = FALSE) {
  text <- rawToChar(answer$content)
  Encoding(text) <- "UTF-8"
  jsonlite::parse_json(text, simplifyVector = simplify)
}

# It must not draw on the random numbers that the user has seeded.
new_idempotency_key <- function() {
  paste(basename(tempdir()), basename(tempfile()), format(Sys.time(), "%s%OS6"), sep = "-")
}

send <- function(connection, method, url, headers, body) {
  handle <- curl::new_handle(customrequest = method, connecttimeout = 10, followlocation = FALSE)
  if (isTRUE(connection$is_private)) curl::handle_setopt(handle, proxy = "")
  if (inherits(body, "tensortopics_form")) {
    curl::handle_setform(handle, .list = unclass(body))
  } else if (!is.null(body)) {
    curl::handle_setopt(handle, postfields = as_json(body))
  }
  if (nzchar(connection$key)) headers$Authorization <- paste("Bearer", connection$key)
  curl::handle_setheaders(handle, .list = headers)
  tryCatch(curl::curl_fetch_memory(url, handle), error = function(fault) {
    list(status_code = 0, fault = conditionMessage(fault))
  })
}

refuse_answer <- function(connection, answer) {
  if (answer$status_code == 0) {
    refuse("unreachable", sprintf("%s does not answer (%s)", connection$url, answer$fault))
  }
  if (identical(answer$type, "application/problem+json")) {
    problem <- from_json(answer)
    refuse(problem$code, problem$detail, answer$status_code)
  }
  detail <- sprintf("%s answered %d: check `server` and `key`", connection$url, answer$status_code)
  refuse("gateway_error", detail, answer$status_code)
}

# Every attempt has the same idempotency key, so the work is done once however many arrive.
request <- function(connection, method, path, query = list(), body = NULL, wait = NULL) {
  pairs <- as_pairs(query)
  asked <- paste(names(pairs), curl::curl_escape(unlist(pairs)), sep = "=", collapse = "&")
  url <- paste0(connection$url, "/", path, if (length(pairs)) "?", asked)
  headers <- list()
  if (!is.null(wait)) headers$Prefer <- paste0("wait=", wait)
  if (method == "POST") headers$`Idempotency-Key` <- new_idempotency_key()
  for (pause in c(pauses, NA)) {
    answer <- send(connection, method, url, headers, body)
    if (answer$status_code %in% 200:299) return(answer)
    if (is.na(pause) || !answer$status_code %in% c(0, 429, 502:504)) break
    told <- curl::parse_headers_list(answer$headers %||% raw())$`retry-after`
    Sys.sleep(if (isTRUE(grepl("^[0-9]+$", told))) min(as.numeric(told), 60) else pause)
  }
  refuse_answer(connection, answer)
}

# Submits a job, and returns it once it has succeeded. An interrupt cancels it.
run_job <- function(connection, body, progress) {
  job <- from_json(request(connection, "POST", "v1/jobs", body = body))
  path <- paste0("v1/jobs/", job$id)
  is_under_way <- function() job$status %in% c("queued", "running")
  on.exit({
    if (progress) message("\r", strrep(" ", 40), "\r", appendLF = FALSE)
    if (is_under_way()) {
      send(connection, "POST", paste0(connection$url, "/", path, "/cancel"), list(), list())
    }
  })
  while (is_under_way()) {
    stage <- gsub("_", " ", job$progress$stage)
    shown <- sprintf("\r%3.0f%% %-30s", 100 * job$progress$fraction, stage)
    if (progress) message(shown, appendLF = FALSE)
    job <- from_json(request(connection, "GET", path, wait = 1))
  }
  if (job$status != "succeeded") {
    refuse(job$error$code %||% "cancelled", job$error$detail %||% "the job was cancelled")
  }
  job
}

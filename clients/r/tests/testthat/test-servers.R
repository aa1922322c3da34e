test_that("a named server needs its key, and a lost answer makes one job", {
  announced <- private_server()
  expect_error(fit_study(server = announced$url), "unauthenticated", class = "tensortopics_error")

  connection <- connect(announced$url, announced$key)
  jobs <- function() length(from_json(request(connection, "GET", "v1/jobs"))$items)
  body <- list(tensor_id = fit_study()$job$tensor_id, ranks = "1,1,1")
  before <- jobs()
  attempts <- 0
  unreliable <- request
  environment(unreliable) <- list2env(parent = environment(request), list(send = function(...) {
    answer <- send(...)
    attempts <<- attempts + 1
    if (attempts < 3) list(status_code = c(0, 503)[attempts]) else answer
  }))
  unreliable(connection, "POST", "v1/jobs", body = body)
  expect_identical(c(attempts, jobs() - before), c(3, 1))
})

test_that("the private server ends with a session that is killed", {
  folder <- tempfile()
  dir.create(folder)
  script <- "invisible(tensortopics:::private_server()); cat('ready\\n'); Sys.sleep(600)"
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  session <- processx::process$new(
    file.path(R.home("bin"), "Rscript"), c("-e", script),
    stdout = "|", env = c("current", TMPDIR = folder, R_LIBS = libraries, R_TESTS = "")
  )
  drafts <- function() dir(folder, "^[.]tensor-topics-", all.files = TRUE)
  session$poll_io(60000)
  expect_length(drafts(), 1)
  session$kill()
  for (wait in 1:600) if (length(drafts())) Sys.sleep(0.05)
  expect_length(drafts(), 0)
})

# A server of this session's own, on loopback and behind a key that nobody else has.

private <- new.env()

find_binary <- function() {
  named <- Sys.getenv("TENSOR_TOPICS_BINARY")
  wanted <- if (nzchar(named)) path.expand(named) else "tensor-topics"
  found <- Sys.which(wanted)
  if (!nzchar(found)) {
    refuse("no_binary", paste0(
      "there is no program ", wanted,
      ": put it on the PATH, set TENSOR_TOPICS_BINARY to its path, or give `server`"
    ))
  }
  unname(found)
}

# The server stops when its standard input closes, as it does however this session ends. It must
# not be killed instead, or it could not remove its files.
start_private_server <- function() {
  binary <- find_binary()
  process <- processx::process$new(
    binary, "private-server",
    stdin = "|", stdout = "|", stderr = "", cleanup = FALSE
  )
  line <- character()
  while (length(line) == 0 && process$is_incomplete_output()) {
    process$poll_io(1000)
    line <- process$read_output_lines(1)
  }
  if (length(line) == 0) {
    refuse("no_server", paste(binary, "private-server ended at once: see its message"))
  }
  private$process <- process
  private$owner <- Sys.getpid()
  private$announced <- jsonlite::fromJSON(line)
}

private_server <- function() {
  # A forked worker cannot ask after its parent's child, but can use it.
  is_inherited <- !is.null(private$owner) && private$owner != Sys.getpid()
  if (!is_inherited && (is.null(private$process) || !private$process$is_alive())) {
    start_private_server()
  }
  private$announced
}

# What the service refuses, and what it warns of.

`%||%` <- function(value, otherwise) if (is.null(value)) otherwise else value

refuse <- function(code, detail, status = NULL) {
  stop(errorCondition(
    sprintf("%s [%s]", detail, code),
    code = code, detail = detail, status = status, class = "tensortopics_error"
  ))
}

pass_on <- function(notes) {
  for (note in notes) {
    warning(warningCondition(
      sprintf("%s [%s]", note$detail, note$code),
      code = note$code, detail = note$detail, class = "tensortopics_warning"
    ))
  }
}

# What a result says of cells and subjects that it has not seen.

# New data is read as the first was, unless it is said to be laid out otherwise.
predict_new <- function(x, route, newdata, options) {
  own <- options[setdiff(names(options), c("metadata", "taxonomy", "part"))]
  beside <- list(metadata = options$metadata, taxonomy = options$taxonomy)
  answer <- with_form(newdata, beside, c(own, as_before = TRUE), function(form) {
    ask(x, paste0("predictions/", route), list(part = options$part), "POST", form)
  })
  found <- from_json(answer)
  pass_on(found$warnings)
  found
}

with_weights <- function(labels, rows, names) {
  weights <- matrix(unlist(rows), ncol = length(names), byrow = TRUE, dimnames = list(NULL, names))
  data.frame(labels, weights, check.names = FALSE)
}

predict.tensortopics_fit <- function(object, newdata = NULL, type = NULL, ..., mode = 1) {
  types <- if (is.null(newdata)) c("mixtures", "tokens") else c("memberships", "mixtures")
  type <- match.arg(type, types)
  if (is.null(newdata)) {
    return(records(object, "predictions/cells", personal = type == "tokens", ...))
  }
  if (type == "memberships") {
    found <- predict_new(object, paste0("memberships/", mode), newdata, list(...))
    return(with_weights(list(label = unlist(found$labels)), found$values, unlist(found$components)))
  }
  found <- predict_new(object, "mixtures", newdata, list(...))
  each <- function(name) lapply(found$items, `[[`, name)
  cells <- list(mode1 = unlist(each("mode1")), mode2 = unlist(each("mode2")))
  cells$sample <- unlist(each("sample"))
  with_weights(cells, each("mixture"), unlist(found$components))
}

predict.tensortopics_ordination <- function(object, newdata, ...) {
  found <- predict_new(object, "scores", newdata, list(...))
  names <- result_table(object, "components")$component
  with_weights(list(mode1 = unlist(found$labels)), found$scores, names)
}

predict.tensortopics_outcome <- function(object, newdata, ...) {
  items <- predict_new(object, "outcomes", newdata, list(...))$items
  rows <- lapply(items, function(one) {
    if (is.null(one$probabilities)) one[c("value", "lower", "upper")] else one$probabilities
  })
  with_weights(list(mode1 = vapply(items, `[[`, "", "label")), rows, names(rows[[1]]))
}

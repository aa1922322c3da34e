# Two diets, of which only the first shifts after day 0.
study <- local({
  set.seed(1)
  samples <- expand.grid(day = c(-7, 0, 7, 100000), subject = c("NA", "007", paste0("\u00e9", 1:8)))
  samples$subject <- as.character(samples$subject)
  samples$diet <- rep(c("fibre", "western"), each = 20)
  rownames(samples) <- paste0("S", seq_len(nrow(samples)))
  is_shifted <- samples$day > 0 & samples$diet == "fibre"
  means <- rbind(c(90, 60, 30, 4, 2, 9), c(3, 9, 30, 70, 80, 9))[1 + is_shifted, ]
  names <- list(rownames(samples), paste0("otu", 1:6))
  counts <- matrix(stats::rpois(length(means), means), nrow(means), dimnames = names)
  long <- data.frame(samples[row(counts), ], otu = colnames(counts)[col(counts)], n = c(counts))
  genera <- rep(c("Prevotella", "Blautia", "Dorea"), each = 2)
  taxa <- cbind(Kingdom = "Bacteria", Genus = genera)
  rownames(taxa) <- colnames(counts)
  list(samples = samples, counts = counts, long = `rownames<-`(long, NULL), taxa = taxa)
})

quietly <- function(code) suppressWarnings(code, classes = "tensortopics_warning")

fit_study <- function(x = study$long, ...) {
  columns <- if (is.data.frame(x) && "otu" %in% names(x)) list(token = "otu", count = "n")
  modes <- if (length(dim(x)) != 3) list(mode1 = "subject", mode2 = "day")
  options <- utils::modifyList(c(modes, columns, list(ranks = c(2, 2, 2))), list(...))
  quietly(do.call(fit, c(list(x), options)))
}

as_phyloseq <- function(taxa_are_rows) {
  counts <- if (taxa_are_rows) t(study$counts) else study$counts
  phyloseq::phyloseq(
    phyloseq::otu_table(counts, taxa_are_rows),
    phyloseq::sample_data(study$samples),
    phyloseq::tax_table(study$taxa)
  )
}

//! Notes on whatever was dropped, merged or assumed.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::phrase::named;

/// Something that did not stop the work, but that a reader of the result should know.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name for programs to match on.
    pub code: String,
    /// What happened and how often, for people.
    pub detail: String,
}

/// Every kind of warning. Its code is its name in `snake_case`, and `docs/warnings.md` explains it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "a test holds the manual's page to this list")]
pub enum WarningCode {
    // Reading a file: the file and its format
    AssumedEncoding,
    SkippedLines,
    NoHeader,
    IndexesFromZero,
    UnusedArrays,

    // Reading a file: columns
    TextColumns,
    MetadataColumns,
    UnnamedTokens,

    // Reading a file: matching samples to their metadata
    SamplesWithoutMetadata,
    LabelsWithoutMetadata,
    UnusedMetadata,
    IdsRespelled,
    EmptySamples,
    MergedSamples,

    // Reading a file: values
    BlankValues,
    BlankCounts,
    MergedCounts,
    NegativeValues,
    SharesRescaled,
    RepeatedKeys,
    RepeatedIds,
    TotalsDropped,
    CovariatesRespelled,

    // Reading a file: labels
    LabelsMerged,
    AssumedOrder,
    DatesRespelled,
    ApostrophesRemoved,
    UnusedOrder,

    // Reading a file: taxonomy
    TokensWithoutTaxonomy,
    TokensCollapsed,
    StackedRanks,
    UnmappedDropped,

    // Reading a file: text
    TextCleaned,

    // Reading a file: filters
    RowsFiltered,
    LabelsIgnored,
    TokensDropped,
    CellsDropped,
    SubjectsDropped,

    // A fit: the ranks
    RankAboveData,
    NoStructure,
    RankNotIdentifiable,
    TiedSpectrum,
    UniformCore,
    UniformMembership,
    NoPureMember,

    // A fit: cells and tokens
    UnobservedLabels,
    SmallerHoldout,
    TokensUnderThreshold,
    TokensWithoutWeight,
    DisconnectedTokens,
    LikelihoodFloored,

    // A fit: the solver
    NotConverged,
    VertexHuntingReplaced,
    SearchCutShort,
    CpCore,

    // A prediction
    UnknownTokens,
    UnknownLabels,
    TimesOutsideFit,
    NoUsableCounts,

    // An analysis
    EdgeOfGrid,
    MethodFailed,
    FitsFailed,
    SplitLeftOut,
    RowsDropped,
    ConflictingCovariate,
    MetadataReplaced,
    SettingsPooled,
}

impl WarningCode {
    /// `detail` says what happened, how often, and what to do.
    pub fn because(self, detail: impl Into<String>) -> Warning {
        Warning {
            code: named(&self),
            detail: detail.into(),
        }
    }
}

/// Takes out the texts that can quote a file's rows or a subject's covariates, and leaves the
/// codes.
pub fn withhold_quotes(warnings: &mut [Warning]) {
    use WarningCode::{MergedSamples, RankAboveData, RowsDropped, TokensDropped, UnknownLabels};
    for Warning { code, detail } in warnings {
        let is_plain = match serde_json::from_value(code.as_str().into()) {
            Ok(MergedSamples | TokensDropped) => true,
            Ok(RowsDropped | UnknownLabels) | Err(_) => false,
            // Those of reading a file come first.
            Ok(known) => known >= RankAboveData,
        };
        if !is_plain {
            *detail = format!("the text of `{code}` is left out, since it can quote the data");
        }
    }
}

/// For a table, which has no other place for them.
pub fn codes(warnings: &[Warning]) -> String {
    warnings
        .iter()
        .map(|warning| &warning.code[..])
        .collect::<Vec<_>>()
        .join(" ")
}

#[cfg(test)]
mod tests {
    use utoipa::PartialSchema;

    use super::*;

    #[test]
    fn the_manual_explains_every_code_and_no_other() {
        let schema = serde_json::json!(WarningCode::schema());
        let mut codes: Vec<&str> = schema["enum"]
            .as_array()
            .unwrap()
            .iter()
            .map(|code| code.as_str().unwrap())
            .collect();
        let rows = include_str!("../../../../docs/warnings.md").lines();
        let mut explained: Vec<&str> = rows
            .filter_map(|row| row.strip_prefix("| `")?.split('`').next())
            .collect();
        codes.sort_unstable();
        explained.sort_unstable();
        assert_eq!(codes, explained);
        assert!(codes.contains(&WarningCode::RankAboveData.because("").code.as_str()));
    }
}

//! What PETSc calls the options. The plugin's `-help` and the tables in the docs come from here.
//!
//! An option that is not listed is its method's prefix followed by its name, and has no typed setter.

use crate::options::{Item, Row, Table};

/// How a PETSc program gives an option.
#[derive(Clone, Copy)]
pub(crate) enum InPetsc {
    /// With the method's prefix, or by this function.
    Setter(&'static str),
    /// In this way only, because PETSc has its own for every solver.
    Native(#[cfg_attr(not(test), expect(dead_code, reason = "only the docs name it"))] &'static str),
}

use InPetsc::{Native, Setter};

struct Names {
    method: &'static str,
    prefix: &'static str,
    options: &'static [(&'static str, InPetsc)],
}

const BLOCK_SIZE: (&str, InPetsc) = ("block_size", Native("MatSetBlockSize"));

const NAMES: [Names; 5] = [
    Names {
        method: "cgcg",
        prefix: "-pc_cgcg_",
        options: &[
            ("tolerance", Native("-ksp_rtol")),
            ("max_iterations", Native("-ksp_max_it")),
            ("form", Setter("PCCGCGSetForm")),
            ("method", Setter("PCCGCGSetMethod")),
            ("coarse_space", Setter("PCCGCGSetCoarseSpace")),
            ("subdomain_size", Setter("PCCGCGSetSubdomainSize")),
            BLOCK_SIZE,
            ("threads", Setter("PCCGCGSetThreads")),
        ],
    },
    Names { method: "direct", prefix: "-mat_modalith_", options: &[BLOCK_SIZE] },
    Names {
        method: "mlms",
        prefix: "-eps_mlms_",
        options: &[
            ("count", Native("-eps_nev")),
            ("target", Native("-eps_target")),
            ("max_frequency", Setter("EPSMLMSSetMaxFrequency")),
            ("interval", Native("-eps_interval")),
            ("tolerance", Native("-eps_tol")),
            ("frequency_error", Setter("EPSMLMSSetFrequencyError")),
            ("refine", Setter("EPSMLMSSetRefine")),
            ("buckling", Setter("EPSMLMSSetBuckling")),
            ("sturm_check", Setter("EPSMLMSSetSturmCheck")),
            ("drop_decoupled", Setter("EPSMLMSSetDropDecoupled")),
            ("cutoff_ratio", Setter("EPSMLMSSetCutoffRatio")),
            ("levels", Setter("EPSMLMSSetLevels")),
            ("leaf_size", Setter("EPSMLMSSetLeafSize")),
            ("min_modes", Setter("EPSMLMSSetModeLimits")),
            ("max_modes", Setter("EPSMLMSSetModeLimits")),
            ("max_iterations", Native("-eps_max_it")),
            ("memory_limit", Setter("EPSMLMSSetMemoryLimit")),
            ("recovery_rows", Native("EPSMLMSSetRecoveryRows")),
            BLOCK_SIZE,
            ("threads", Setter("EPSMLMSSetThreads")),
        ],
    },
    Names {
        method: "symsor",
        prefix: "-pc_symsor_",
        options: &[
            ("order", Setter("PCSymSORSetGroup")),
            ("mirror", Setter("PCSymSORSetGroup")),
            ("axis", Setter("PCSymSORSetAxis")),
            ("local", Setter("PCSymSORSetLocal")),
            ("sweep", Setter("PCSymSORSetSweep")),
            ("its", Setter("PCSymSORSetSweep")),
            ("omega", Setter("PCSymSORSetOmega")),
            ("inner", Setter("PCSymSORSetInner")),
            ("inner_its", Setter("PCSymSORSetInner")),
            BLOCK_SIZE,
            ("threads", Setter("PCSymSORSetThreads")),
        ],
    },
    Names {
        method: "pfem",
        prefix: "-mat_pfem_",
        options: &[
            ("cells", Setter("MatPFEMSetCells")),
            ("x", Setter("MatPFEMSetBreaks")),
            ("y", Setter("MatPFEMSetBreaks")),
            ("z", Setter("MatPFEMSetBreaks")),
            ("degree", Setter("MatPFEMSetDegree")),
            ("basis", Setter("MatPFEMSetBasis")),
            ("mass_form", Setter("MatPFEMSetBasis")),
            ("operator", Setter("MatPFEMSetOperator")),
            ("natural", Setter("MatPFEMSetDirichlet")),
            ("diffusion", Setter("MatPFEMSetCoefficient")),
            ("density", Setter("MatPFEMSetCoefficient")),
            ("potential", Setter("MatPFEMSetCoefficient")),
            ("young", Setter("MatPFEMSetCoefficient")),
            ("poisson", Setter("MatPFEMSetCoefficient")),
            ("components", Setter("MatPFEMSetComponents")),
            ("tolerance", Native("-ksp_rtol")),
            ("threads", Setter("MatPFEMSetThreads")),
        ],
    },
];

/// A PETSc program asks for an option's default with `PETSC_DECIDE` (-1) or `PETSC_DEFAULT` (-2). For these options it
/// does so with zeros.
const ZERO_MEANS_DEFAULT: [&str; 4] = ["max_frequency", "frequency_error", "cutoff_ratio", "axis"];

/// For these it cannot.
const NO_NUMBER_MEANS_DEFAULT: [&str; 1] = ["degree"];

/// How a view labels an option, where that is not by its name.
const LABELS: [(&str, &str); 6] = [
    ("max_frequency", "highest frequency"),
    ("levels", "levels of separators"),
    ("min_modes", "least modes a substructure"),
    ("max_modes", "most modes a substructure"),
    ("memory_limit", "memory limit in MB"),
    ("threads", "threads a rank"),
];

/// Whether a PETSc program means the default by these numbers.
pub(crate) fn means_default(row: &Row, numbers: &[f64]) -> bool {
    if ZERO_MEANS_DEFAULT.contains(&row.name) {
        return row.admits_length(numbers.len()) && numbers.iter().all(|&number| number == 0.0);
    }
    let is_one_number = !row.is_list() && !matches!(row.item, Item::Word(_));
    is_one_number
        && !NO_NUMBER_MEANS_DEFAULT.contains(&row.name)
        && matches!(numbers, [-1.0 | -2.0])
        && !row.admits(numbers)
}

pub(crate) fn label(row: &Row) -> String {
    let label = LABELS.iter().find(|(name, _)| *name == row.name);
    label.map_or(row.name.replace('_', " "), |(_, label)| label.to_string())
}

fn names(table: &Table) -> Option<&'static Names> {
    NAMES.iter().find(|names| names.method == table.method)
}

/// The function or the native option for a row, if it has one.
pub(crate) fn in_petsc(table: &Table, row: &Row) -> Option<InPetsc> {
    names(table)?.options.iter().find(|(name, _)| *name == row.name).map(|&(_, way)| way)
}

/// The name in PETSc's database of options, unless PETSc has a way of its own.
pub(crate) fn flag(table: &Table, row: &Row) -> Option<String> {
    let is_native = matches!(in_petsc(table, row), Some(Native(_)));
    names(table).filter(|_| !is_native).map(|names| format!("{}{}", names.prefix, row.name))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(name: &str) -> &'static Row {
        crate::api::TABLES.iter().find_map(|table| table.row(name).ok()).unwrap()
    }

    #[test]
    fn the_numbers_that_mean_the_default_are_petscs() {
        for name in ZERO_MEANS_DEFAULT.into_iter().chain(NO_NUMBER_MEANS_DEFAULT).chain([
            "x",
            "cells",
            "form",
            "potential",
        ]) {
            assert!(!means_default(row(name), &[-1.0]), "{name}");
        }
        assert!(["omega", "min_modes", "mirror"].iter().all(|name| means_default(row(name), &[-2.0])));
        assert!(means_default(row("axis"), &[0.0; 3]) && means_default(row("cutoff_ratio"), &[0.0]));
        assert!(!means_default(row("axis"), &[0.0]) && !means_default(row("omega"), &[0.0]));
        assert!(LABELS.iter().all(|(name, text)| label(row(name)) == *text));
    }

    #[test]
    fn every_name_is_of_an_option_and_every_setter_is_in_a_header() {
        let headers =
            [include_str!("../../include/modalith_petsc.h"), include_str!("../../include/modalith_slepc.h")];
        for table in crate::api::TABLES {
            for (name, way) in names(table).unwrap().options {
                table.row(name).unwrap();
                if let Setter(function) = way {
                    assert!(headers.concat().contains(&format!(" {function}(")), "{function}");
                }
            }
        }
    }
}

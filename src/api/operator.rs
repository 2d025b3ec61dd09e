//! A matrix-free operator, which is defined step by step and then set up.

use super::settings::Setting;
use super::{Matrix, Progress, report};
use crate::error::fail;
use crate::pfem::{self, Basis, Definition, Point};
use crate::{Result, Team};

const COEFFICIENTS: [&str; 5] = ["diffusion", "density", "potential", "young", "poisson"];
const FACES: [(&str, usize); 7] =
    [("xmin", 0), ("xmax", 1), ("ymin", 2), ("ymax", 3), ("zmin", 4), ("zmax", 5), ("holes", 6)];

pub(crate) struct Operator {
    pub(crate) team: Team,
    definition: Definition,
    tolerance: f64,
    pub(crate) progress: Option<Progress>,
    built: Option<pfem::Operator>,
    solver: Option<pfem::Solver>,
}

impl Operator {
    pub(crate) fn new(team: &Team) -> Self {
        Self {
            team: team.clone(),
            definition: Definition::default(),
            tolerance: 1e-8,
            progress: None,
            built: None,
            solver: None,
        }
    }

    /// The definition, which then needs another set-up.
    fn edit(&mut self) -> &mut Definition {
        (self.built, self.solver) = (None, None);
        &mut self.definition
    }

    pub(crate) fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        let setting = Setting(name, value);
        match name {
            "tolerance" => self.tolerance = setting.positive()?,
            "cells" => self.edit().cells = setting.list(Setting::count)?,
            "x" | "y" | "z" => {
                self.edit().breaks[usize::from(name.as_bytes()[0] - b'x')] = setting.list(Setting::real)?
            }
            "degree" => self.edit().degree = setting.count()?,
            "components" => self.edit().components = Some(setting.count()?),
            "basis" => {
                self.edit().options.basis =
                    setting.choice(&[("legendre", Basis::Legendre), ("lobatto", Basis::Lobatto)])?
            }
            "mass_form" => {
                let form = setting.choice(&[("consistent", 0), ("diagonal", 1), ("identity", 2)])?;
                let options = &mut self.edit().options;
                (options.diagonal_mass, options.unit_mass) = (form == 1, form == 2);
            }
            "operator" => {
                let terms =
                    setting.list(|term| term.choice(&[("laplace", 0), ("mass", 1), ("elasticity", 2)]))?;
                self.edit().terms = [0, 1, 2].map(|term| terms.contains(&term));
            }
            "natural" => {
                let (faces, options) = (setting.list(|face| face.choice(&FACES))?, &mut self.edit().options);
                options.dirichlet = std::array::from_fn(|face| !faces.contains(&face));
                options.dirichlet_holes = !faces.contains(&6);
            }
            _ => {
                let Some(at) = COEFFICIENTS.iter().position(|&known| known == name) else {
                    let known =
                        "cells, x, y, z, degree, components, basis, mass_form, operator, natural, tolerance";
                    return setting.unknown("pfem", &format!("{known}, {}", COEFFICIENTS.join(", ")));
                };
                self.edit().coefficients[at] = (setting.real()?, None);
            }
        }
        Ok(())
    }

    pub(crate) fn set_coefficient(&mut self, name: &str, function: Box<dyn Fn(Point) -> f64>) -> Result<()> {
        let at = Setting("coefficient", name).choice(&[0, 1, 2, 3, 4].map(|at| (COEFFICIENTS[at], at)))?;
        self.edit().coefficients[at].1 = Some(function);
        Ok(())
    }

    pub(crate) fn set_cell_degrees(&mut self, degrees: &[i32]) -> Result<()> {
        let Ok(degrees) = degrees.iter().map(|&degree| usize::try_from(degree)).collect() else {
            fail!(Usage, "a cell's degree must not be negative");
        };
        self.edit().cell_degrees = Some(degrees);
        Ok(())
    }

    /// Returns the number of local rows.
    pub(crate) fn set_up(&mut self) -> Result<usize> {
        let built = self.definition.build(&self.team)?;
        self.solver = None;
        Ok(self.built.insert(built).space().local_rows())
    }

    pub(crate) fn built(&self) -> Result<&pfem::Operator> {
        built(&self.built)
    }

    pub(crate) fn assemble(&self) -> Result<Matrix> {
        Ok(Matrix::new(&self.team, self.built()?.assemble()?, self.built()?.space().components()))
    }

    /// Returns the iterations. `solution` holds the guess, and changes only on success.
    pub(crate) fn solve(&mut self, load: &[f64], solution: &mut [f64]) -> Result<usize> {
        let (operator, mut x) = (built(&self.built)?, solution.to_vec());
        let solver = match &mut self.solver {
            Some(solver) => solver,
            none => none.insert(pfem::Solver::new(operator)?),
        };
        let watch = &|iteration, error| report(&self.team, self.progress.as_ref(), iteration, error);
        let iterations = solver.solve_watched(operator, load, &mut x, self.tolerance, watch)?.iterations;
        solution.copy_from_slice(&x);
        Ok(iterations)
    }

    pub(crate) fn describe(&self) -> String {
        self.built.as_ref().map_or("not set up\n".into(), ToString::to_string)
    }
}

fn built(operator: &Option<pfem::Operator>) -> Result<&pfem::Operator> {
    let Some(operator) = operator else {
        fail!(Usage, "the operator has not been set up since it was last changed")
    };
    Ok(operator)
}

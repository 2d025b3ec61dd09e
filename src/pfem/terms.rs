//! The terms of the differential operator, and their coefficients.

use super::Point;
use crate::Result;
use crate::error::fail;

/// The coefficient of a term.
#[derive(Clone, Copy)]
pub enum Coefficient<'a> {
    /// The same everywhere.
    Constant(f64),
    /// Sampled once, on the calling thread, at the quadrature points inside each cell.
    Varying(&'a dyn Fn(Point) -> f64),
}

impl Default for Coefficient<'_> {
    fn default() -> Self {
        Self::Constant(0.0)
    }
}

impl From<f64> for Coefficient<'_> {
    fn from(value: f64) -> Self {
        Self::Constant(value)
    }
}

impl<'a, F: Fn(Point) -> f64> From<&'a F> for Coefficient<'a> {
    fn from(function: &'a F) -> Self {
        Self::Varying(function)
    }
}

impl Coefficient<'_> {
    fn at(self, point: Point) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Varying(function) => function(point),
        }
    }
}

/// A sum of terms, which starts empty.
#[derive(Clone, Copy, Default)]
pub struct Terms<'a> {
    laplace: Coefficient<'a>,
    mass: Coefficient<'a>,
    potential: Coefficient<'a>,
    pub(super) elasticity: Option<[Coefficient<'a>; 2]>,
}

/// The factors k, c, λ and μ of the bilinear form ∫ k ∇u : ∇v + c u · v + λ div u div v + 2μ ε(u) : ε(v).
#[derive(Clone, Copy)]
pub(super) enum Factor {
    Diffusion,
    Reaction,
    Lambda,
    Mu,
}

impl Factor {
    pub(super) const ALL: [Self; 4] = [Self::Diffusion, Self::Reaction, Self::Lambda, Self::Mu];
}

/// A value of each [`Factor`].
pub(super) type Material = [f64; 4];

/// The factor of (∂u_component / ∂x_direction)² in the energy.
pub(super) fn axial([k, _, lambda, mu]: Material, component: usize, direction: usize) -> f64 {
    k + mu + if component == direction { lambda + mu } else { 0.0 }
}

impl<'a> Terms<'a> {
    /// Sets the diffusion term −div (k grad u), on each component.
    #[must_use]
    pub fn laplace(self, k: impl Into<Coefficient<'a>>) -> Self {
        Self { laplace: k.into(), ..self }
    }

    /// Sets the mass term ρ u.
    #[must_use]
    pub fn mass(self, density: impl Into<Coefficient<'a>>) -> Self {
        Self { mass: density.into(), ..self }
    }

    /// Sets the potential term U u.
    #[must_use]
    pub fn potential(self, potential: impl Into<Coefficient<'a>>) -> Self {
        Self { potential: potential.into(), ..self }
    }

    /// Sets the term of isotropic linear elasticity. In fewer than three dimensions the other strains are zero, as
    /// in plane strain.
    #[must_use]
    pub fn elasticity(self, young: impl Into<Coefficient<'a>>, poisson: impl Into<Coefficient<'a>>) -> Self {
        Self { elasticity: Some([young.into(), poisson.into()]), ..self }
    }

    pub(super) fn varies(&self, factor: Factor) -> bool {
        let parts = match factor {
            Factor::Diffusion => [self.laplace; 2],
            Factor::Reaction => [self.mass, self.potential],
            Factor::Lambda | Factor::Mu => self.elasticity.unwrap_or_default(),
        };
        parts.iter().any(|part| matches!(part, Coefficient::Varying(_)))
    }

    /// The factors at a point, or an error if the coefficients there are not admissible.
    pub(super) fn at(&self, point: Point) -> Result<Material> {
        let [young, poisson] = self.elasticity.unwrap_or_default().map(|part| part.at(point));
        if self.elasticity.is_some() && !(young > 0.0 && poisson > -1.0 && poisson < 0.5) {
            fail!(
                Input,
                "Young's modulus must be positive and Poisson's ratio between -1 and 0.5, but at {point:?} they \
                 are {young} and {poisson}"
            );
        }
        let mu = young / (2.0 + 2.0 * poisson);
        let reaction = self.mass.at(point) + self.potential.at(point);
        let material = [self.laplace.at(point), reaction, 2.0 * mu * poisson / (1.0 - 2.0 * poisson), mu];
        if !material.iter().all(|value| value.is_finite()) {
            fail!(Input, "a coefficient is NaN or infinite at {point:?}");
        }
        Ok(material)
    }
}

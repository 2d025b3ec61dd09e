//! Every public path, field, variant, signature and trait implementation of release 0.1. The compiler checks all but
//! the values.
#![allow(clippy::type_complexity, reason = "the signatures are written out")]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;

use modalith::pfem::{Basis, Coefficient, Data, Field, Function, Grid, Operator, Point, Space, Terms};
use modalith::{Error, ErrorKind, Matrix, Result, Stored, Team, cgcg, mlms, pfem, symsor};

/// `implements!([Trait + Trait] Type, Type)`
macro_rules! implements {
    ([$($bounds:tt)+] $($type:ty),+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

/// Each field is public, and has exactly this type.
macro_rules! fields {
    ($type:ty { $($field:ident: $kind:ty),+ }) => {
        $(const _: for<'a, 'b> fn(&'b mut $type) -> &'b mut $kind = |value| &mut value.$field;)+
    };
}

// Trait implementations.

trait Plain: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {}
impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug> Plain for T {}

implements!([Plain + Eq + Display + std::error::Error] Error);
implements!([Plain + Copy + Eq] ErrorKind, Stored);
implements!([Plain] Matrix, cgcg::Report, mlms::Modes);
implements!([Plain + Copy + Eq + Default + Hash] cgcg::CoarseSpace, cgcg::Form, cgcg::Method);
implements!([Plain + Copy + Eq + Default] symsor::Sweep, symsor::Inner, Basis);
implements!([Plain + Copy + PartialEq] mlms::Accuracy, mlms::Wanted);
implements!([Plain + PartialEq + Default] cgcg::Options, symsor::Options);
implements!([Plain + Eq + Default] pfem::Options);
implements!([Plain + PartialEq] mlms::Options, Grid);
implements!([Plain + Default] cgcg::Hints);
implements!([Plain + Default + Display] mlms::Report);
implements!([Plain + Eq + Hash] symsor::Images);
implements!([Unpin + Clone + Default] Team);
implements!([Unpin + Clone] Space);
implements!([Unpin + Display] cgcg::Solver, symsor::Solver, pfem::Solver, Operator);
implements!([Unpin + Copy + Default] Coefficient, Data, Terms);
implements!([Unpin] Field);
implements!([From<f64> + From<&'static fn(Point) -> f64>] Coefficient);

// Type aliases.

const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |same| same;
const _: fn(Point) -> [f64; 3] = |same| same;
const _: for<'a> fn(Function<'a>) -> &'a dyn Fn(Point, usize) -> f64 = |same| same;

// Fields.

fields!(cgcg::Options {
    form: cgcg::Form,
    method: cgcg::Method,
    coarse_space: cgcg::CoarseSpace,
    subdomain_size: Option<usize>,
    tolerance: f64,
    max_iterations: usize
});
fields!(cgcg::Hints<'a> {
    near_nullspace: Vec<&'a [f64]>,
    coordinates: Option<(usize, &'a [f64])>,
    block_size: Option<usize>,
    subdomains: Option<&'a [usize]>
});
fields!(cgcg::Report { iterations: usize, residuals: Vec<f64> });
fields!(mlms::Options {
    wanted: mlms::Wanted,
    accuracy: mlms::Accuracy,
    sturm_check: Option<bool>,
    drop_decoupled: bool,
    recover_at: Option<Vec<usize>>,
    block_size: Option<usize>,
    levels: Option<usize>,
    leaf_size: Option<usize>,
    cutoff_ratio: Option<f64>,
    min_modes: usize,
    max_modes: Option<usize>,
    max_iterations: usize,
    memory_limit: Option<usize>
});
fields!(mlms::Modes { values: Vec<f64>, errors: Vec<f64>, vectors: Vec<Vec<f64>>, report: mlms::Report });
fields!(mlms::Report {
    iterations: usize,
    sturm_count: Option<(f64, usize)>,
    sturm_agrees: bool,
    memory_estimate: usize,
    spilled: bool
});
fields!(symsor::Options {
    order: Option<usize>,
    mirror: Option<bool>,
    axis: Option<[f64; 3]>,
    images: Option<symsor::Images>,
    block_size: Option<usize>,
    local: Option<bool>,
    sweep: symsor::Sweep,
    sweeps: usize,
    omega: Option<f64>,
    inner: symsor::Inner
});
fields!(pfem::Options {
    basis: Basis,
    components: usize,
    dirichlet: [bool; 6],
    dirichlet_holes: bool,
    diagonal_mass: bool,
    unit_mass: bool
});

// These two types are exhaustive: a new field or variant would break a caller.

const _: fn(Vec<usize>, Option<Vec<usize>>) -> symsor::Images =
    |rotation, mirror| symsor::Images { rotation, mirror };
const _: fn(Coefficient) -> f64 = |coefficient| match coefficient {
    Coefficient::Constant(value) => value,
    Coefficient::Varying(function) => function([0.0; 3]),
};

// Variants with data, and those of their enums without.

const _: for<'a> fn(&'a dyn Fn(Point) -> f64) -> Coefficient<'a> = |function| Coefficient::Varying(function);
const _: [fn(f64) -> mlms::Accuracy; 2] = [mlms::Accuracy::Residual, mlms::Accuracy::Frequency];
const _: mlms::Accuracy = mlms::Accuracy::Unrefined;
const _: fn(usize) -> mlms::Wanted = mlms::Wanted::Lowest;
const _: fn(f64, f64) -> mlms::Wanted = mlms::Wanted::Between;
const _: fn(usize, f64) -> mlms::Wanted = mlms::Wanted::Nearest;
const _: fn(usize) -> symsor::Inner = symsor::Inner::Sor;
const _: symsor::Inner = symsor::Inner::Direct;

// Functions.

const _: fn(ErrorKind, String) -> Error = Error::new;
const _: fn(ErrorKind, &'static str) -> Error = Error::new;
const _: fn(&Error) -> ErrorKind = Error::kind;
const _: fn(&Team, usize) -> Team = Team::with_threads;
#[cfg(feature = "mpi")]
const _: unsafe fn(mpi::ffi::MPI_Comm) -> Team = Team::from_mpi;

#[cfg(feature = "command")]
const _: fn() -> std::process::ExitCode = modalith::command::main;
#[cfg(feature = "command")]
const _: &dyn std::alloc::GlobalAlloc = &modalith::command::Allocator;

const _: fn(&Team, cgcg::Options) -> cgcg::Solver = cgcg::Solver::new;
const _: fn(&mut cgcg::Solver, &Matrix, &cgcg::Hints) -> Result<()> = cgcg::Solver::set_up;
const _: fn(&mut cgcg::Solver, &Matrix, &[f64], &mut [f64]) -> Result<cgcg::Report> = cgcg::Solver::solve;
const _: fn(&mut cgcg::Solver, &[f64], &mut [f64]) -> Result<()> = cgcg::Solver::precondition;

const _: fn(mlms::Wanted) -> mlms::Options = mlms::Options::new;
const _: fn(f64) -> mlms::Wanted = mlms::Wanted::up_to_frequency;
const _: fn(&Team, &Matrix, Option<&Matrix>, &mlms::Options) -> Result<mlms::Modes> = mlms::solve;
const _: fn(&Team, &Matrix, Option<&Matrix>, f64) -> Result<usize> = mlms::count_below;

const _: fn(&Team, symsor::Options) -> symsor::Solver = symsor::Solver::new;
const _: fn(&mut symsor::Solver, &Matrix, Option<(usize, &[f64])>) -> Result<()> = symsor::Solver::set_up;
const _: fn(&mut symsor::Solver, &Matrix, &[f64], &mut [f64]) -> Result<usize> = symsor::Solver::solve;
const _: fn(&mut symsor::Solver, &[f64], &mut [f64]) -> Result<()> = symsor::Solver::precondition;
const _: fn(&symsor::Solver) -> Option<(usize, bool)> = symsor::Solver::group;
const _: fn(&symsor::Solver) -> Result<Matrix<'static>> = symsor::Solver::block_matrix;

const _: fn(&[&[f64]], usize) -> Result<Grid> = Grid::new;
const _: fn(&[usize], usize) -> Result<Grid> = Grid::unit;
const _: fn(&Team, Grid, pfem::Options) -> Result<Space> = Space::new;
const _: [fn(&Space) -> usize; 3] = [Space::order, Space::local_rows, Space::components];
const _: for<'a> fn(&'a Space, &[f64], Option<Function<'a>>) -> Result<Field<'a>> = Space::field;
const _: fn(&Space, &Terms) -> Result<Operator> = Operator::new;
const _: fn(&Operator) -> &Space = Operator::space;
const _: fn(&Operator, &[f64], &mut [f64]) -> Result<()> = Operator::multiply;
const _: fn(&Operator) -> Vec<f64> = Operator::diagonal;
const _: fn(&Operator) -> Result<Matrix<'static>> = Operator::assemble;
const _: fn(&Operator, &Data) -> Result<Vec<f64>> = Operator::load;
const _: fn(&Operator) -> Result<pfem::Solver> = pfem::Solver::new;
const _: fn(&mut pfem::Solver, &Operator, &[f64], &mut [f64], f64) -> Result<cgcg::Report> =
    pfem::Solver::solve;

/// The functions with generic arguments or lifetimes, for any that release 0.1 takes.
#[expect(dead_code, reason = "it is only compiled")]
fn generic<'a, Index, Rows, Row, Degrees, Missing, Value, Name, Varying>()
where
    Index: sprs::SpIndex + TryInto<i64>,
    Rows: ExactSizeIterator<Item = Row>,
    Row: IntoIterator<Item = (usize, f64)>,
    Degrees: FnMut([usize; 3]) -> [usize; 3],
    Missing: FnMut([usize; 3]) -> bool,
    Value: Into<Coefficient<'a>>,
    Name: AsRef<Path>,
    Varying: Fn(Point) -> f64 + 'a,
{
    let _: fn(&Team, Rows) -> Result<Matrix<'static>> = Matrix::from_rows::<Row>;
    let _: fn(&Team, sprs::CsMatViewI<f64, Index>, Stored) -> Result<Matrix<'static>> =
        Matrix::from_sprs::<Index>;
    let _: [fn(&Matrix<'a>) -> usize; 2] = [Matrix::order, Matrix::local_rows];
    let _: fn(Grid, Degrees) -> Result<Grid> = Grid::with_degrees;
    let _: fn(Grid, Missing) -> Grid = Grid::without;
    let _: fn(&'a Varying) -> Coefficient<'a> = Coefficient::from;
    let _: [fn(Terms<'a>, Value) -> Terms<'a>; 3] = [Terms::laplace, Terms::mass, Terms::potential];
    let _: fn(Terms<'a>, Value, f64) -> Terms<'a> = Terms::elasticity;
    let _: fn(Terms<'a>, f64, Value) -> Terms<'a> = Terms::elasticity;
    let _: [fn(Data<'a>, Function<'a>) -> Data<'a>; 2] = [Data::source, Data::boundary];
    let _: fn(Data<'a>, &'a dyn Fn(Point, Point, usize) -> f64) -> Data<'a> = Data::flux;
    let _: fn(&Field<'a>, &[Point]) -> Result<Vec<f64>> = Field::evaluate;
    let _: fn(&Field<'a>, Function) -> f64 = Field::error;
    let _: fn(&Field<'a>, &dyn Fn(Point, usize, usize) -> f64) -> f64 = Field::gradient_error;
    let _: fn(&Field<'a>, Name) -> Result<()> = Field::write_vtu;
}

#[test]
fn variants_and_constants_keep_their_values() {
    use ErrorKind::{Cancelled, Input, Memory, NoConvergence, Usage};
    use cgcg::{CoarseSpace, Form, Method};

    assert_eq!([Usage, Input, NoConvergence, Memory, Cancelled].map(|kind| kind as u8), [0, 1, 2, 3, 4]);
    assert_eq!([Stored::Both, Stored::Triangle].map(|stored| stored as u8), [0, 1]);
    assert_eq!([Form::Cycle, Form::Projection, Form::Paper].map(|form| form as u8), [0, 1, 2]);
    assert_eq!([CoarseSpace::Rigid, CoarseSpace::Affine].map(|space| space as u8), [0, 1]);
    let methods = [Method::Auto, Method::Iterative, Method::Point, Method::Patches, Method::Direct];
    assert_eq!(methods.map(|method| method as u8), [0, 1, 2, 3, 4]);
    assert_eq!([symsor::Sweep::Symmetric, symsor::Sweep::Forward].map(|sweep| sweep as u8), [0, 1]);
    assert_eq!([Basis::Legendre, Basis::Lobatto].map(|basis| basis as u8), [0, 1]);
    assert_eq!(pfem::MAX_DEGREE, 32_usize);
}

#[test]
fn options_keep_their_defaults() {
    let options = cgcg::Options::default();
    assert_eq!((options.form, options.method), (cgcg::Form::Cycle, cgcg::Method::Auto));
    assert_eq!((options.coarse_space, options.subdomain_size), (cgcg::CoarseSpace::Rigid, None));
    assert_eq!((options.tolerance, options.max_iterations), (1e-8, 10_000));

    let options = mlms::Options::new(mlms::Wanted::Lowest(1));
    assert_eq!((options.accuracy, options.sturm_check), (mlms::Accuracy::Residual(1e-8), None));
    assert_eq!((options.drop_decoupled, options.min_modes, options.max_iterations), (false, 10, 100));

    let options = symsor::Options::default();
    assert_eq!((options.sweep, options.sweeps), (symsor::Sweep::Symmetric, 1));
    assert_eq!((options.inner, options.omega), (symsor::Inner::Direct, None));

    let options = pfem::Options::default();
    assert_eq!((options.basis, options.components), (Basis::Legendre, 1));
    assert_eq!((options.dirichlet, options.dirichlet_holes), ([true; 6], true));
    assert_eq!((options.diagonal_mass, options.unit_mass), (false, false));
}

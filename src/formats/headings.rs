//! What the headings of columns say: which one numbers the rows, and which direction each of the others has.

/// A node's number, three forces and three moments.
pub(crate) const WIDEST_NODE_ROW: usize = 7;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Heading {
    /// The numbers of nodes.
    Node,
    /// The numbers of rows or DOFs, or an unnamed index.
    Number,
    /// 0 to 2 are along x, y and z, and 3 to 5 about them.
    Direction(usize),
    Other,
}

impl Heading {
    /// Whether a name says that its column only numbers the rows, and with what.
    pub(super) fn of_numbering(name: &str) -> Self {
        let name = name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
        let rest = ["node", "knoten", "dof", "row"].iter().find_map(|thing| name.strip_prefix(thing));
        match NUMBERINGS.contains(&rest.unwrap_or(&name)) {
            true if ["node", "knoten", "nid"].iter().any(|node| name.starts_with(node)) => Self::Node,
            true => Self::Number,
            false => Self::Other,
        }
    }

    pub(crate) fn is_numbering(self) -> bool {
        matches!(self, Self::Node | Self::Number)
    }

    pub(crate) fn direction(self) -> Option<usize> {
        if let Self::Direction(direction) = self { Some(direction) } else { None }
    }
}

/// The names of a column that numbers the rows, after any prefix such as `node`.
const NUMBERINGS: [&str; 14] = [
    "", "eq", "equation", "i", "id", "n", "nid", "index", "label", "no", "nr", "number", "nummer", "unnamed0",
];

/// The quantity that a heading names. The letters T and R are ambiguous: together they are translation and rotation,
/// but T beside a force is a torque, and R beside a moment is a reaction. Where a header has two quantities, the later
/// one in this order is therefore the rotational one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Quantity {
    Translational,
    T,
    R,
    Rotational,
}

impl Quantity {
    fn of(word: &str) -> Option<Self> {
        Some(match word {
            "" | "f" | "p" | "u" | "d" | "cf" | "rf" | "force" | "forces" | "kraft" | "load" | "node"
            | "pos" | "position" | "loc" | "location" | "coor" | "coord" | "coords" | "coordinate"
            | "point" => Self::Translational,
            "t" => Self::T,
            "r" => Self::R,
            "m" | "cm" | "rm" | "ur" | "mom" | "moment" | "moments" | "torque" | "rot" | "rotation"
            | "theta" => Self::Rotational,
            _ => return None,
        })
    }
}

/// A component of a quantity, as a heading such as `fx` names it.
#[derive(Clone, Copy)]
struct Component {
    quantity: Quantity,
    /// 0 to 2 are x, y and z. A numbered heading such as `u4` gives 3 to 5.
    axis: usize,
}

/// A line above the numbers.
pub(super) struct Title {
    pub(super) text: String,
    pub(super) is_comment: bool,
}

/// Words that may introduce a list of headings, as in `# columns: x y z`.
const LEAD_INS: [&str; 8] = ["columns", "column", "cols", "fields", "format", "header", "order", "variables"];

const UNITS: [&str; 24] = [
    "n", "kn", "mn", "newton", "kgf", "lb", "lbf", "kip", "kips", "m", "cm", "mm", "um", "µm", "km", "in",
    "inch", "ft", "nm", "nmm", "knm", "knmm", "rad", "deg",
];

/// The headings of `width` columns, from the last line that gives them directions. A row of units may stand below it.
/// Any line but the last header row may be prose that mentions the axes, so it must hold nothing but headings.
pub(super) fn among(titles: &[Title], width: usize) -> Option<Vec<Heading>> {
    let header_row = titles.iter().rposition(|title| !title.is_comment);
    titles.iter().enumerate().rev().find_map(|(at, title)| {
        let (line, is_header_row) = (title.text.to_lowercase(), Some(at) == header_row);
        with_directions(if is_header_row { &line } else { bare_headings(&line)? }, width, is_header_row)
    })
}

/// The line without its comment mark and lead-in, if each other word is an axis, a quantity, a unit or a numbering.
fn bare_headings(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(['#', '%', '!', '/', '*', ' ']);
    let after =
        |lead_in: &&str| line.trim_start().strip_prefix(*lead_in)?.trim_start().strip_prefix([':', '=']);
    let line = LEAD_INS.iter().find_map(after).unwrap_or(line);
    let is_known = |word: &str| {
        Quantity::of(word).is_some()
            || with_axis_letter(word).is_some()
            || with_axis_number(word).is_some()
            || UNITS.contains(&word)
            || Heading::of_numbering(word).is_numbering()
            || matches!(word.as_bytes(), b"points" | [b'0'..=b'6'])
    };
    (!line.contains('=') && line.split(|letter: char| !letter.is_alphanumeric()).all(is_known))
        .then_some(line)
}

/// The headings of `width` columns, if the line, in lower case, names two directions, or nodes and one direction.
fn with_directions(line: &str, width: usize, is_header_row: bool) -> Option<Vec<Heading>> {
    let line = without_units(line);
    let marked =
        ['\t', ';', ','].map(|mark| line.trim_end_matches([mark, ' ']).split(mark).collect::<Vec<_>>());
    let spaced = [
        line.split("  ").filter(|name| !name.trim().is_empty()).collect(),
        line.split_whitespace().collect(),
    ];
    let [marked, spaced] =
        [&marked[..], &spaced].map(|splits| Vec::from_iter(splits.iter().map(|names| of_names(names))));
    let is_direction = |heading: &Heading| heading.direction().is_some();

    let complete = marked.iter().chain(&spaced).cloned();
    // R and pandas may leave the column of row numbers without a heading.
    let numbered = complete
        .clone()
        .filter(|all| is_header_row && all.iter().all(is_direction))
        .map(|all| [vec![Heading::Number], all].concat());
    // The last columns may be empty, and a title may have words of its own, as in "Columns: z y x".
    let shortened = marked.iter().map(|all| all.iter().copied().take(width).collect());
    let in_a_title = spaced.iter().map(|all| all.iter().copied().filter(is_direction).collect());
    complete.chain(numbered).chain(shortened).chain(in_a_title).find(|headings: &Vec<Heading>| {
        let directions = headings.iter().copied().filter(is_direction).count();
        headings.len() == width && directions + usize::from(headings.contains(&Heading::Node)) >= 2
    })
}

/// Whether the titles give directions to the columns of a table of any width.
pub(super) fn have_directions(titles: &[Title]) -> bool {
    (2..=WIDEST_NODE_ROW).any(|width| among(titles, width).is_some())
}

/// Drops what is in brackets, as in `Fx (N)`, unless it names the axis, as in `F(x)`.
fn without_units(line: &str) -> String {
    let mut parts = line.split(['(', '[']);
    let first = parts.next().unwrap_or_default().to_string();
    parts.fold(first, |kept, part| match part.split_once([')', ']']) {
        Some((axis @ ("x" | "y" | "z" | "1" | "2" | "3"), rest)) => kept + axis + rest,
        Some((_, rest)) => kept.trim_end_matches(' ').to_string() + rest,
        None => kept + part,
    })
}

/// The heading that each name of a header row stands for.
fn of_names(names: &[&str]) -> Vec<Heading> {
    let read = |by_number| names.iter().map(|name| component(name, by_number)).collect::<Vec<_>>();
    // In `x1,x2,x3` the numbers are the axes, and in `x2,y2,z2` the letters.
    let has_y_or_z = read(false).iter().flatten().any(|component| component.axis > 0);
    let components = read(!has_y_or_z);
    let first = components.iter().flatten().map(|component| component.quantity).min();
    let heading = |(name, component): (&&str, Option<Component>)| match component {
        Some(Component { quantity, axis })
            if axis < 3 && (quantity == Quantity::Rotational || Some(quantity) > first) =>
        {
            Heading::Direction(axis + 3)
        }
        Some(Component { axis, .. }) => Heading::Direction(axis),
        None => Heading::of_numbering(name),
    };
    names.iter().zip(components).map(heading).collect()
}

/// The quantity and the axis in a name such as `fx`, `x_force`, `Moment Z`, `Y-Position` or `CF3`.
fn component(name: &str, by_number: bool) -> Option<Component> {
    let words: Vec<&str> =
        name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let by_letter = words.iter().enumerate().find_map(|(at, word)| Some((at, with_axis_letter(word)?)));
    let (at, Component { quantity, axis }) =
        with_axis_number(&words.concat()).filter(|_| by_number).map(|found| (0, found)).or(by_letter)?;
    // A single letter after the axis is a unit, as in `x_m`.
    let others = words.iter().enumerate().filter(|&(place, word)| place < at || word.len() > 2);
    let quantity = others.filter_map(|(_, word)| Quantity::of(word)).fold(quantity, Quantity::max);
    Some(Component { quantity, axis })
}

fn with_axis_letter(word: &str) -> Option<Component> {
    let word = word.trim_end_matches(|letter: char| letter.is_ascii_digit());
    ['x', 'y', 'z'].into_iter().zip(0..).find_map(|(letter, axis)| {
        let quantity = Quantity::of(word.strip_suffix(letter).or(word.strip_prefix(letter))?)?;
        Some(Component { quantity, axis })
    })
}

/// Directions count from 1, except in ParaView's `Points:0`.
fn with_axis_number(name: &str) -> Option<Component> {
    let (stem, digit) = name.split_at_checked(name.len().checked_sub(1)?)?;
    match (stem, digit.parse::<usize>().ok()?) {
        ("points", axis @ 0..=2) => Some(Component { quantity: Quantity::Translational, axis }),
        ("x", number @ 1..=3) => Some(Component { quantity: Quantity::Translational, axis: number - 1 }),
        ("" | "load" | "node" | "point", _) => None,
        (stem, number @ 1..=6) => Some(Component { quantity: Quantity::of(stem)?, axis: number - 1 }),
        _ => None,
    }
}

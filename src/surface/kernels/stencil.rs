//! The spline's energy as links between nodes of opposite colours. Twin: `shaders/stencil.wgsl`.
//!
//! The usual 13-point plate links nodes of one colour, so a red-black sweep on it would be a data race. This
//! plate is a sum of elements that are each semi-definite and zero on planes:
//!
//! - a block of 3 x 2 nodes: its four long-side links weigh 2, its two outer short links 1, and its two knight's
//!   moves -1. For a block that is long in x, that measures 2 f_xx² + 4 f_xy²;
//! - a line of four nodes: its three links weigh 1, and end to end -1/3. That measures 2 f_xx².
//!
//! At a free edge the elements that would cross it are left out.

use crate::simd::Real;

/// The weights of the elements that are long in x, and in y.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stencil {
    pub block: [f32; 2],
    pub line: [f32; 2],
    pub membrane: [f32; 2],
}

/// For the steps -3 to 3 from a node along one axis: 1 if the grid reaches there, else 0.
pub(super) type Reach<T> = [T; 7];

/// A node's links, as steps along one axis and across it, in opposite pairs.
pub(super) const STEPS: [[i32; 2]; 8] =
    [[-1, 0], [1, 0], [-3, 0], [3, 0], [-2, -1], [2, 1], [-2, 1], [2, -1]];

/// The weights of a node's links.
#[derive(Clone, Copy)]
pub(super) struct Links<T> {
    axes: [AxisLinks<T>; 2],
    /// Their sum, which is the diagonal of A.
    pub diagonal: T,
}

/// Those of the links that are long in one axis, in the order of [`STEPS`].
#[derive(Clone, Copy)]
struct AxisLinks<T> {
    back: T,
    /// By how much the link one step on is the heavier.
    lean: T,
    /// For the other links, 1 or 0.
    exist: [T; 6],
    line: f32,
    block: f32,
}

impl<T: Real> Links<T> {
    /// Σ weight x `rise(axis, link)`. `EVEN` says that opposite links weigh the same, as they do far from the edges.
    #[inline(always)]
    pub fn pull<const EVEN: bool>(&self, rise: impl Fn(usize, usize) -> T) -> T {
        self.half_pull::<EVEN>(0, &rise) + self.half_pull::<EVEN>(1, &rise)
    }

    #[inline(always)]
    fn half_pull<const EVEN: bool>(&self, axis: usize, rise: &impl Fn(usize, usize) -> T) -> T {
        // Opposite rises are added before they are weighed. The slope then cancels with no rounding error,
        // which a plate would amplify by the cube of the grid's side.
        let (AxisLinks { back, lean, exist, line, block }, on) = (&self.axes[axis], rise(axis, 1));
        let near = *back * (rise(axis, 0) + on);
        let near = if EVEN { near } else { near + *lean * on };
        macro_rules! pair {
            ($link:literal) => {
                exist[$link - 2] * rise(axis, $link) + exist[$link - 1] * rise(axis, $link + 1)
            };
        }
        near - pair!(2) * *line - (pair!(4) + pair!(6)) * *block
    }
}

impl Stencil {
    /// ∫∫ plate (f_xx² + 2 f_xy² + f_yy²) + membrane (f_x² + f_y²), on cells of the size `cell`.
    pub fn new(plate: f64, membrane: f64, cell: [f64; 2]) -> Self {
        let (aspect, plate) = ([cell[1] / cell[0], cell[0] / cell[1]], plate / (cell[0] * cell[1]));
        let bending = aspect.map(|a| a * a);
        let block = bending.map(|b| b / (bending[0] + bending[1]) / 2.0);
        Self {
            block: block.map(|b| (plate * b) as f32),
            line: [0, 1].map(|k| (plate * (bending[k] / 2.0 - block[k])) as f32),
            membrane: aspect.map(|a| (membrane * a) as f32),
        }
    }

    /// The links of a node that reaches `a` along x and `b` along y.
    #[inline(always)]
    pub(super) fn links<T: Real>(&self, a: &Reach<T>, b: &Reach<T>, one: T) -> Links<T> {
        let links = Links { axes: [self.axis_links(0, a, b), self.axis_links(1, b, a)], diagonal: one };
        Links {
            diagonal: links.pull::<false>(
                #[inline(always)]
                |_, _| one,
            ),
            ..links
        }
    }

    #[inline(always)]
    fn axis_links<T: Real>(&self, axis: usize, a: &Reach<T>, b: &Reach<T>) -> AxisLinks<T> {
        let long = (b[2] + b[4]) * (2.0 * self.block[axis]);
        let rest = (b[1] + b[5]) * self.block[1 - axis] + self.membrane[axis];
        let back = a[2] * (long * (a[4] + a[1]) + (a[5] + a[4] * a[1] + a[0]) * self.line[axis] + rest);
        let on = a[4] * (long * (a[2] + a[5]) + (a[1] + a[2] * a[5] + a[6]) * self.line[axis] + rest);
        let exist = [a[0], a[6], a[1] * b[2], a[5] * b[4], a[1] * b[4], a[5] * b[2]];
        AxisLinks { back, lean: on - back, exist, line: self.line[axis] / 3.0, block: self.block[axis] }
    }

    /// The diagonal far from any edge.
    pub fn inner_diagonal(&self) -> f64 {
        self.links(&[1.0; 7], &[1.0; 7], 1.0f32).diagonal.into()
    }

    /// What A multiplies a wave by, given the cosines of its two frequencies, far from any edge.
    pub fn symbol(&self, cos: [f64; 2]) -> f64 {
        let half = |axis: usize| {
            let [along, across] = [cos[axis], cos[1 - axis]];
            let (twice, thrice) = (2.0 * along * along - 1.0, along * (4.0 * along * along - 3.0));
            let [block, line, other] =
                [self.block[axis], self.line[axis], self.block[1 - axis]].map(f64::from);
            let unit = 8.0 * block + 3.0 * line + 2.0 * other + f64::from(self.membrane[axis]);
            2.0 * (unit * (1.0 - along) - line / 3.0 * (1.0 - thrice) - 2.0 * block * (1.0 - twice * across))
        };
        half(0) + half(1)
    }

    /// The entry of A between the nodes `p` and `q` of a grid of `size`.
    pub fn entry(&self, size: [usize; 2], p: [usize; 2], q: [usize; 2]) -> f64 {
        let step = [0, 1].map(|k| q[k] as i32 - p[k] as i32);
        let reach = |k: usize| std::array::from_fn(|n| f32::from((3..size[k] + 3).contains(&(p[k] + n))));
        let links = || self.links(&reach(0), &reach(1), 1.0f32);
        match step {
            [0, 0] => links().diagonal.into(),
            [i @ -3..=3, j @ -3..=3] if (i + j) & 1 == 1 => {
                (-links().pull::<false>(|axis, link| f32::from(STEPS[link] == [[i, j], [j, i]][axis]))).into()
            }
            _ => 0.0,
        }
    }
}

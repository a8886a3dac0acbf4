//! Every constant of the terrain's model that was tuned, not derived.
//!
//! Each group names what it was tuned on: the measure that moves with it, and that a change must be judged by. "The
//! four cases" are those of `benches/quality.py`, on 257² pieces of real DEMs with cells of 1 to 90 m. Sizes that only
//! bound time or memory stand beside the code that they bound.

/// Terrain with no data. Tuned by eye, on shaded reliefs of 1025².
pub(crate) mod free {
    pub const DIMENSION: f64 = 2.15;
    /// Heights differ by this share of the grid's side, over that side.
    pub const RELIEF: f64 = 0.1;
    /// The share of that relief which eroded terrain starts from.
    pub const ERODED_RELIEF: f64 = 0.6;
    /// Eroded terrain has a Matérn variogram of this smoothness, whose range squared is the grid's side's over this.
    pub const ERODED_SMOOTHNESS: f64 = 1.25;
    pub const ERODED_RANGES: f64 = 40.0;
}

/// Fitting the variogram. Tuned on the roughness at lags 1 to 16 in the four cases.
pub(crate) mod variogram {
    /// It is fitted up to this many times the gaps' width.
    pub const GAPS: f64 = 4.0;
    /// If under this share of the points has an error, the rest are surveyed alone.
    pub const FEW_DOUBTFUL: f64 = 0.005;
    /// The prior of the Matérn smoothness: its median, and the deviation of its logarithm.
    pub const SMOOTHNESS: [f64; 2] = [1.28, 0.22];
    /// The prior of the logarithm of the range in spacings: its mean and deviation.
    pub const LOG_RANGE: [f64; 2] = [1.0, 2.0];
    /// Real ground is smoother at short lags than any Matérn curve that fits it further out, and a cell holds an
    /// average. So the curve steepens under this many cells, and this many spacings.
    pub const INNER_SCALE: [f64; 2] = [0.43, 0.01];
    /// Under this squared share of the spacing no datum speaks, and the smoothness turns halfway to the next constant.
    pub const UNSEEN: f64 = 0.015;
    pub const SHORT_SMOOTHNESS: f64 = 1.5;
    /// The variance of the Gaussian that stands for the mean over a cell of side 1. Tuned on the roughness from means.
    pub const CELL_BLUR: f64 = 0.0833;
    /// When each octave is raised or lowered, the curve itself counts as this many points in it.
    pub const CURVE_WEIGHT: f64 = 30.0;
    /// A miss counts for little more than this many times the size that nine in ten are under.
    pub const OUTLIER: f64 = 4.0;
    /// The scale that is to blame for a miss, as a share of the spacing.
    pub const BLAMED_SCALE: f64 = 0.4;
    /// The roughness by place is mapped on cells of this many spacings, where the coarser map counts as this many points.
    pub const MAP_CELL: f64 = 1.5;
    pub const MAP_PRIOR: f32 = 0.5;
    /// In that map a point counts as the area that it has to itself, within these many squared spacings, to this power.
    pub const AREAS: [f64; 2] = [0.05, 50.0];
    pub const AREA_POWER: f64 = 1.5;
    /// The logarithm of the map falls by this, times the correlation of crowding with misses. Tuned on tops and toes.
    pub const PREFERENCE: f64 = 1.2;
    /// Contours are sampled this many gaps apart. Tuned on `benches/contours.py`.
    pub const CONTOUR_SAMPLING: f64 = 1.0;
    /// Between contours an ensemble's spread is widened by this, since their walls narrow it. Tuned on its coverage.
    pub const CONTOUR_WIDENING: f64 = 1.3;
    /// Gaps are holes in dense data as far as they are wider than this many spacings.
    pub const HOLE_SPACINGS: f64 = 1.5;
    /// The most that long tails widen an ensemble's spread in a hole. Tuned on the coverage in the fourth case.
    pub const MOST_WIDENING: f64 = 1.3;
}

/// Choosing the spline. Tuned on the error beside GMT's, and the pimples, in the four cases.
pub(crate) mod spline {
    /// The prior of the logarithm of the plate's reach, in gaps: its mean and deviation.
    pub const LOG_REACH: [f64; 2] = [0.5, 1.5];
    /// The rounding is sought in units of this many spacings, round a prior of so many units, and up to so many spacings.
    pub const ROUNDING_UNIT: f64 = 0.2;
    pub const ROUNDING_PRIOR: f64 = 0.7;
    pub const MOST_ROUNDING: f64 = 0.4;
    /// Beside a break, more rounding than this would not settle. Tuned on the step and the roof in the tests of shaping.
    pub const MOST_ROUNDING_AT_BREAKS: f64 = 0.12;
    /// A reach of this many gaps means planes, which need no rounding.
    pub const PLANAR_REACH: f64 = 100.0;
    /// A trace of membrane settles what a plate leaves open: the tilt across one point, or one line of them. Its reach
    /// is this many times the grid's side, without breaks and with them.
    pub const TRACE_REACH: [f64; 2] = [30.0, 100.0];
    /// Cells that are more times as long as wide than this cannot hold the points between their rows.
    pub const LONGEST_CELL: f64 = 3.5;
    /// They can hold one that has no other within this many rows.
    pub const CROWDED_ROWS: f64 = 3.0;
    /// Tracks are thinned for the spline if the gaps between them are this many nodes wide.
    pub const ROOMY_GAP: f64 = 3.0;
    /// A slope is held this many times as firmly as a node is by its neighbours.
    pub const SLOPE_FIRMNESS: f64 = 30.0;

    /// Multiplies the reach on samples of a power law, whose best estimate is no spline. Tuned on the dimension of
    /// free fractals that are rebuilt from 5% of their cells.
    pub fn power_law_reach(hurst: f64) -> f64 {
        (11.5 * (hurst - 0.18)).clamp(0.1, 1.35)
    }
}

/// Tuned on the histogram of heights and the error in `benches/contours.py`.
pub(crate) mod contours {
    /// The gentlest and the hardest push, as a wall's softness far from any contour, in intervals.
    pub const PUSH: [f32; 2] = [0.05, 0.7];
    /// Widths of blurs, in typical distances to a contour: that which rounds the distance, that which gives the local
    /// standard of it, that which averages the unevenness of heights, and that which smooths the change.
    pub const ROUNDING: f64 = 0.5;
    pub const NEARBY: f64 = 2.5;
    pub const EVENNESS: f64 = 6.5;
    pub const SMOOTHING: f64 = 0.15;
}

/// Tuned on the flat radius of the lake in the tests of data.
pub(crate) mod lakes {
    /// A point is on open water if this many of its nearest neighbours have exactly its height, and surround it.
    pub const LEVEL_NEIGHBOURS: usize = 12;
    /// They do if they leave no wider angle empty than this. The points of a contour are level too, but lie in a row.
    pub const OPEN_GAP: f64 = std::f64::consts::TAU / 3.0;
    /// From there the water spreads through this many neighbours of each point.
    pub const SHORE_NEIGHBOURS: usize = 8;
    /// The shore starts and ends this far from halfway between a dry point and a wet one, in halves of their distance.
    pub const SHORE: [f32; 2] = [-0.5, 0.2];
}

/// Tuned on the pits, roughness and error in the four cases with `--erosion 1`, and on their shaded reliefs.
pub(crate) mod erosion {
    /// Erosion starts on cells of at most this share of the gaps' width, less the second number in a hole.
    pub const COARSEST_CELL: [f64; 2] = [0.68, 0.28];
    /// Above this hollowness the gaps count as holes, which a river must be able to enter and leave.
    pub const HOLES: f64 = 0.5;
    /// The share of the fractal that it starts from, since it adds roughness of its own.
    pub const FRACTAL_SHARE: f32 = 0.35;
    /// The Laplacian over a second difference, on the finest level and on the others, to which finer ones add.
    pub const LAPLACIAN: [f32; 2] = [1.62, 1.6];
    /// Rounds on each level. In each the flow is routed so many times, and each route is used for so many steps.
    pub const ROUNDS: i32 = 3;
    pub const ROUTES: i32 = 2;
    pub const STEPS: i32 = 3;
    /// The reaches of the blur that finds a change's broad part, which is given back, and of the one that averages
    /// the curvature.
    pub const UPLIFT: [i32; 3] = [1, 1, 2];
    pub const AVERAGE: [i32; 3] = [1, 2, 4];
    /// The rate of stream power in a large river, and of diffusion, in one step at a strength of 1.
    pub const RATE: f32 = 1.3;
    pub const DIFFUSION: f32 = 0.025;
    /// Past this many cells of drained area, a river cuts no faster: larger ones are the coarser levels' work.
    pub const CAP: f32 = 200.0;
    /// One step cuts at most this share of the way down to the lowest neighbour.
    pub const DEEPEST_CUT: f32 = 0.75;
    /// A pit silts up past its rim by this share of its neighbours' mean height over that rim.
    pub const SILT: f32 = 0.15;
    /// The share of the coarser levels' shape that diffusion leaves alone.
    pub const KEPT: f32 = 0.7;
    /// The least and the greatest gain on one round's change.
    pub const AMPLIFICATION: [f32; 2] = [0.5, 2.0];
    /// The noise that seeds the valleys, as a share of the curvature that is wanted; that which leads the water astray,
    /// as a share of the slope; and that which bends the coarser level's lines, before it is blurred to half a cell.
    pub const NOISE: f32 = 0.6;
    pub const WANDER: f32 = 0.3;
    pub const SWAY: f32 = 2.0;
    /// Valleys settle into the diagonals more readily than into the axes. Calling those this much longer evens that
    /// out. Tuned on the depth of valleys by direction, on a cone.
    pub const DIAGONAL: f64 = 1.06;

    /// Multiplies how deep a river that drains `area` cells may breach a sill in a hole.
    pub fn breach_in_holes(area: f32) -> f32 {
        (area.sqrt() / 3.0).clamp(1.0, 6.0)
    }
}

/// Tuned on the profile of the river in the tests of erosion.
pub(crate) mod streams {
    /// Where a river would climb, it is cut by this share of the climb, and filled by the rest.
    pub const CUT: f32 = 0.75;
}

/// Screening surveys. Tuned so that no point of the four clean cases is left out or loosened, and then on the error and
/// the roughness in the five kinds of survey.
pub(crate) mod screening {
    /// Fewer points than this cannot show what is usual among them.
    pub const FEWEST_POINTS: usize = 20;
    /// The ground that judges points before its own is known: its Hurst exponent, and its noise over its variogram at
    /// one spacing.
    pub const TYPICAL_HURST: f64 = 0.75;
    pub const TYPICAL_NUGGET: f64 = 0.02;
    /// The degrees of freedom of Student's t, for residuals, biases and crossovers.
    pub const FREEDOM: f64 = 4.0;

    /// A point stands out if it misses its neighbours' plane by this many times their own scatter, and none of the
    /// nearest has this share of that miss.
    pub const LOCAL_MISS: f32 = 5.0;
    pub const SUPPORT: f32 = 0.5;
    /// In a very large survey it must first miss the plane of its square by this many times the scatter there.
    pub const TRIAGE_MISS: f64 = 2.3;
    /// None can contradict it if the nearest is over this share of the way to the twelfth.
    pub const LONELY: f32 = 0.7;
    /// It is then a blunder, or else gets slack, if it is this many times as surprising as one point in twenty.
    pub const BLUNDER: f64 = 8.0;
    pub const DOUBTFUL: f64 = 5.0;

    /// A pair is close at this share of the distance to the twelfth neighbour. It gets slack if it would swing a plate
    /// by this many times the scatter there.
    pub const CLOSE: f32 = 0.2;
    pub const TILT: f32 = 14.0;
    /// Unless its rise is within this many of its standard errors.
    pub const EXPLAINED: f32 = 1.7;

    /// Noise must explain the points better than Matérn ground of this smoothness or more, and of this range in spacings.
    pub const ROUGHEST: f64 = 0.4;
    pub const NOISE_RANGE: f64 = 8.0;
    /// It must lower the deviance by this much, at first and once repeated shots have shown some; and be most of what is unknown of this many points.
    pub const NOISE_EVIDENCE: [f64; 2] = [20.0, 8.0];
    pub const FEWEST_TELLING: usize = 8;
    /// A shot is repeated within this share of the distance to its twelfth neighbour.
    pub const REPEATED: f32 = 0.04;
    /// The standard deviation of Gaussian noise, over the scale of the t that fits it best.
    pub const T_TO_SIGMA: f64 = 1.15;

    /// A track ends where its height jumps by this many times the rise that nine steps in ten are under.
    pub const TRACK_JUMP: f64 = 10.0;
    /// Two cross if the sine of their angle is over this. A track that is listed twice does not vouch for itself.
    pub const LEAST_CROSSING: f64 = 0.15;
    /// Tracks disagree if one's typical squared crossover is over its variance by this many, over its count of them.
    pub const CROSSOVER_EVIDENCE: f64 = 30.0;
    /// At most this many points in a row share one error of drift.
    pub const SHARED_DRIFT: f64 = 16.0;
    /// A track is bad if its bias is this many times the usual error of one, and this share of the relief.
    pub const BAD_TRACK: f64 = 10.0;
    pub const BAD_TRACK_RELIEF: f64 = 0.15;

    /// A triangle is part of a step if its slope, across the gap beside it, spans this many times the relief there, and
    /// if it holds this share of that relief itself.
    pub const STEP_SWING: f64 = 3.0;
    pub const STEP_SHARE: f64 = 0.35;
    /// A step has this many such triangles in a row, and the cosine between each one's slope and the next's is over this.
    pub const SHORTEST_STEP: usize = 6;
    pub const STEP_TURN: f64 = 0.5;
    /// Beside a step the spline keeps to the triangles, smoothed over this share of its width and of the distance to it.
    pub const GUIDE_SMOOTHING: [f64; 2] = [0.25, 0.35];
    /// A step that is narrower than this many cells cannot pass through the points on it.
    pub const NARROWEST_STEP: f64 = 3.0;
}

/// Standing water. Set by the noise of airborne lidar, and by the lakes of SRTM tiles.
pub(crate) mod water {
    /// A lake in a raster has this many cells, and at most this share of its shore is lower than it.
    pub const FEWEST_CELLS: usize = 50;
    pub const OUTLETS: f64 = 0.02;
    /// At least this share of its shore is a bank.
    pub const BANKED: f64 = 0.1;
    /// Returns are joined into bodies in squares of this many spacings.
    pub const BIN_SPACINGS: f64 = 6.0;
    /// A body that falls by this many metres flows. Two whose levels are within the second number are one.
    pub const FALL: f64 = 0.3;
    pub const RIPPLE: f64 = 0.06;
}

/// Rounded heights. Tuned on the error, on real DEMs that were rounded to steps of 0.2 to 20 times their mean rise.
pub(crate) mod quantised {
    /// A raster is terraced if this share of its runs of one height are treads.
    pub const TREADS: f64 = 0.05;
    /// The widths of the blurs that are tried, in cells. Each is judged over this many times its width.
    pub const WIDTHS: [f64; 5] = [0.7, 1.4, 2.8, 5.6, 11.0];
    pub const NEARBY: f64 = 1.5;
    /// Level ground with no bank may be a hollow as well as water. It is level from this many cells in.
    pub const BEACH: f64 = 8.0;
    /// The widths of the blurs that spread what is still outside the intervals, and the gain on each.
    pub const SPREADS: [f64; 10] = [2.0, 2.0, 2.0, 1.4, 1.4, 1.4, 1.4, 1.0, 1.0, 1.0];
    pub const SPREAD_GAIN: f32 = 1.9;
    /// It is half taken where the mean square by which it leaves the intervals is this, in steps.
    pub const EXCESS: f32 = 0.002;
    /// One cell counts for no more than this there, or a cliff would bar the blur far from it.
    pub const MOST_EXCESS: f32 = 0.25;
}

/// Blending inputs. Tuned on shaded reliefs of lidar patches in their own block means.
pub(crate) mod blend {
    /// The bend adds this share of the ground's usual slope, over at least and at most so many cells.
    pub const SLOPE: f64 = 0.1;
    pub const WIDTH: [f64; 2] = [6.0, 400.0];
    /// Fewer cells in common than this show no difference.
    pub const FEWEST_CELLS: usize = 4;
    /// An offset of this many metres is reported, and one of the second number suggests another vertical datum.
    pub const OFFSETS: [f64; 2] = [0.1, 5.0];
}

/// Stray rows, as multiples of the extent of all the others that they must lie beyond.
pub(crate) mod strays {
    pub const GAP: f64 = 20.0;
    /// At most this share of the rows, on each side, can be strays.
    pub const SHARE: f64 = 0.03;
    pub const FEWEST_POINTS: usize = 12;
    /// The relief counts as at least this, so that a hill on a plain is no stray.
    pub const LEAST_RELIEF: f64 = 400.0;
}

/// The grain of the ground round a void. Tuned on the error in the fourth case.
pub(crate) mod grain {
    /// It is sought for voids of this many nodes, with this many data round them.
    pub const FEWEST_NODES: usize = 600;
    pub const FEWEST_POINTS: usize = 60;
    /// Those lie within this share of the void's side, and on its rim are that share apart.
    pub const SURROUNDINGS: f64 = 0.45;
    pub const RIM_SPACING: f64 = 0.0625;
    /// The anisotropy is fitted to a power law of this exponent.
    pub const HURST: f64 = 0.7;
    /// The estimate's share in the result.
    pub const TRUST: f64 = 0.8;
    /// Keeps the equations regular, as a share of the variogram at one spacing.
    pub const NUGGET: f64 = 1e-3;
}

/// Tuned on the shape, the roughness and the coverage of `benches/learned.py`.
pub(crate) mod learned {
    /// The network starts from cells of at most this many times the gaps' width.
    pub const COARSEST_CELL: f64 = 1.8;
    /// From a raster, it starts from cells of at most this many times its own.
    pub const NEAREST_CELL: f64 = 1.5;
    /// The fewest nodes on the level that it starts from.
    pub const FEWEST_NODES: usize = 16 * 16;
    /// The blurs over which its roughness is brought to the measured one.
    pub const AVERAGE: [i32; 7] = [1, 2, 4, 4, 4, 4, 4];
    /// After erosion it draws this many levels, if that leaves two to erosion.
    pub const AFTER_EROSION: usize = 3;
    /// Multiplies what it draws, which is a little rougher than the ground. Tuned on the roughness from means of 8 x 8 cells.
    pub const GAIN: f32 = 0.93;
    /// In pictures, it is damped on cells under this many metres, where it would else make spikes of steep rock. By eye.
    pub const CLOSE_CELL: f64 = 6.0;
    /// The exponent by which its second differences fall with the cell, about.
    pub const HURST: f64 = 1.5;
}

/// Making land of a sketch. Chosen by eye, on the hillshades of islands and of ranges.
pub(crate) mod guide {
    /// The sketch's side, over the size of the least forms that it sets by default.
    pub const FORMS: f64 = 10.0;
    /// The share of the relief that still counts as the sea's level.
    pub const SHORE: f32 = 0.01;
    /// A river's slope falls with its area to this power, and no slope is steeper than that.
    pub const CONCAVITY: f32 = 0.45;
    pub const STEEPEST: f32 = 0.9;
    /// A step's length counts to this power when water chooses its way.
    pub const STRAIGHTNESS: f32 = 0.8;
    /// The rounds on each level.
    pub const ROUNDS: u32 = 8;
    /// How each level bends the last: the widths of two noises, and their sizes, in its cells.
    pub const SWAY: [(f64, f32); 2] = [(2.5, 0.6), (6.0, 1.3)];
    /// How far coasts and crests stray from the sketch's, over the width of the noise that moves them.
    pub const RAGGEDNESS: f32 = 0.28;
}

/// Draining and carving finished ground. Chosen by eye, on free terrain and on refined DEMs.
pub(crate) mod works {
    /// A cut of up to this share of the relief is shallow.
    pub const SHALLOW: f32 = 0.015;
    /// To let water away from an exact datum, a cut may deepen by this slope with the distance from the data.
    pub const DEEP: f32 = 1.0;
    /// The slope by which a cut's depth fades to each side.
    pub const SIDES: f32 = 0.35;
    /// A road that has no heights follows the ground's forms that are longer than about 6 times this many widths.
    pub const ROAD_STIFFNESS: f64 = 4.0;
    /// A lake's level is the height that this share of its shore lies under.
    pub const SHORE: f64 = 0.1;
}

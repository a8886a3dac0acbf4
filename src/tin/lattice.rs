//! A Delaunay triangulation of a raster's samples, in whole numbers, that grows from its four corners.
//!
//! Greedy insertion always knows the triangle that it splits, and must hear of each triangle that changes.
//! spade offers neither.

/// A column and a row.
pub(super) type Node = [i32; 2];

const NONE: u32 = u32::MAX;

/// Twice the area of a triangle; positive in the sense that all triangles here have.
pub(super) fn area([a, b, c]: [Node; 3]) -> i64 {
    i64::from(b[0] - a[0]) * i64::from(c[1] - a[1]) - i64::from(b[1] - a[1]) * i64::from(c[0] - a[0])
}

fn in_circle(triangle: [Node; 3], p: Node) -> bool {
    let term = |k: usize| {
        let squared = (0..2).map(|axis| i64::from(triangle[k][axis] - p[axis]).pow(2)).sum::<i64>();
        i128::from(squared) * i128::from(area([p, triangle[(k + 1) % 3], triangle[(k + 2) % 3]]))
    };
    term(0) + term(1) + term(2) > 0
}

/// The edge after `edge` in its triangle.
fn next(edge: u32) -> u32 {
    if edge % 3 == 2 { edge - 2 } else { edge + 1 }
}

/// Edge `3 t + k` runs from corner `k` of triangle `t`.
pub(super) struct Lattice {
    pub triangles: Vec<[Node; 3]>,
    twins: Vec<u32>,
    /// The triangles that the last insertion made or changed.
    pub changed: Vec<u32>,
    suspects: Vec<u32>,
}

impl Lattice {
    pub fn new([right, bottom]: Node) -> Self {
        Self {
            triangles: vec![[[0, 0], [right, 0], [right, bottom]], [[right, bottom], [0, bottom], [0, 0]]],
            twins: vec![NONE, NONE, 5, NONE, NONE, 2],
            changed: vec![0, 1],
            suspects: Vec::new(),
        }
    }

    /// The node that `edge` starts from, and its twin.
    fn edge(&self, edge: u32) -> (Node, u32) {
        (self.triangles.as_flattened()[edge as usize], self.twins[edge as usize])
    }

    /// The two edges that follow `edge`.
    fn others(&self, edge: u32) -> [(Node, u32); 2] {
        [self.edge(next(edge)), self.edge(next(next(edge)))]
    }

    fn link(&mut self, edge: u32, twin: u32) {
        self.twins[edge as usize] = twin;
        if twin != NONE {
            self.twins[twin as usize] = edge;
        }
    }

    /// Makes `slot` the triangle from the outer edge (`from`, `twin`) to `to` and `p`, and suspects that edge.
    fn set(&mut self, slot: u32, (from, twin): (Node, u32), to: Node, p: Node) {
        self.triangles[slot as usize] = [from, to, p];
        self.link(3 * slot, twin);
        self.suspects.push(slot);
    }

    /// Fills the ring of `outer` edges with triangles that meet at `p`. An open fan runs on to `end`.
    fn fan(&mut self, p: Node, outer: &[(Node, u32)], end: Option<Node>, free: &[u32]) {
        let count = self.triangles.len();
        let slot = |k: usize| free.get(k).copied().unwrap_or_else(|| (count + k - free.len()) as u32);
        self.triangles.resize(count + outer.len() - free.len(), [p; 3]);
        self.twins.resize(3 * self.triangles.len(), NONE);
        self.twins[3 * slot(0) as usize + 2] = NONE;
        for (k, edge) in outer.iter().enumerate() {
            let (following, end) = ((k + 1) % outer.len(), end.filter(|_| k + 1 == outer.len()));
            self.set(slot(k), *edge, end.unwrap_or(outer[following].0), p);
            self.link(3 * slot(k) + 1, end.map_or(3 * slot(following) + 2, |_| NONE));
            self.changed.push(slot(k));
        }
    }

    /// Adds `p`, which lies in `triangle` or on its edge, and is not yet a vertex.
    pub fn insert(&mut self, p: Node, triangle: u32) {
        self.changed.clear();
        let edges = [0, 1, 2].map(|k| 3 * triangle + k);
        let under = edges.into_iter().find(|e| area([self.edge(*e).0, self.edge(next(*e)).0, p]) == 0);
        match under.map(|edge| (self.edge(edge), self.others(edge))) {
            None => self.fan(p, &edges.map(|edge| self.edge(edge)), None, &[triangle]),
            Some(((start, NONE), near)) => self.fan(p, &near, Some(start), &[triangle]),
            Some(((_, twin), near)) => {
                self.fan(p, [near, self.others(twin)].as_flattened(), None, &[triangle, twin / 3])
            }
        }
        while let Some(own) = self.suspects.pop() {
            let ([a, b, _], twin) = (self.triangles[own as usize], self.twins[3 * own as usize]);
            if twin == NONE {
                continue;
            }
            let (far, near) = (self.others(twin), self.others(3 * own));
            if in_circle([a, b, p], far[1].0) {
                let other = twin / 3;
                self.set(own, far[0], far[1].0, p);
                self.set(other, far[1], b, p);
                self.link(3 * own + 1, 3 * other + 2);
                self.link(3 * other + 1, near[0].1);
                self.link(3 * own + 2, near[1].1);
                self.changed.push(other);
            }
        }
    }
}

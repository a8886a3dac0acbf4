//! The syntax of well-known text: `KEYWORD["name", 1.5, CHILD[...]]`.

/// Deeper than any real system nests.
const MAX_DEPTH: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Node<'a> {
    pub keyword: String,
    /// The quoted and bare values, in order.
    pub values: Vec<&'a str>,
    pub children: Vec<Node<'a>>,
    /// The node as it was written.
    pub text: &'a str,
}

impl<'a> Node<'a> {
    /// A nameless node that holds those in `text`. ESRI puts a vertical system after the horizontal one.
    pub fn parse(mut text: &'a str) -> Option<Self> {
        let mut root = Self::default();
        root.fill(&mut text, 0)?;
        Some(root)
    }

    /// Reads values and children from `rest`, to the end of this node.
    fn fill(&mut self, rest: &mut &'a str, depth: usize) -> Option<()> {
        loop {
            let start = rest.trim_start_matches(|c: char| c == ',' || c == '\0' || c.is_whitespace());
            if let Some(after) = start.strip_prefix([']', ')']).or(start.is_empty().then_some(start)) {
                *rest = after;
                return (start.is_empty() == (depth == 0)).then_some(());
            }
            if let Some(quoted) = start.strip_prefix('"') {
                let (value, after) = quoted.split_once('"')?;
                self.values.push(value);
                *rest = after;
                continue;
            }
            let (word, after) =
                start.split_at(start.find([',', '[', '(', ']', ')', '"']).unwrap_or(start.len()));
            *rest = after;
            match after.strip_prefix(['[', '(']) {
                None => self.values.push(word.trim()),
                Some(_) if depth == MAX_DEPTH => return None,
                Some(inside) => {
                    let mut child = Self { keyword: word.trim().to_uppercase(), ..Self::default() };
                    *rest = inside;
                    child.fill(rest, depth + 1)?;
                    child.text = &start[..start.len() - rest.len()];
                    self.children.push(child);
                }
            }
        }
    }

    pub fn is(&self, keywords: &str) -> bool {
        keywords.split(' ').any(|keyword| keyword == self.keyword)
    }

    /// The first child with one of the blank-separated `keywords`.
    pub fn child(&self, keywords: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    /// This node or the first below it, depth first, with one of `keywords`.
    pub fn find(&self, keywords: &str) -> Option<&Self> {
        if self.is(keywords) {
            Some(self)
        } else {
            self.children.iter().find_map(|child| child.find(keywords))
        }
    }

    pub fn name(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }

    pub fn number(&self, index: usize) -> Option<f64> {
        self.values.get(index)?.parse().ok().filter(|value: &f64| value.is_finite())
    }

    pub fn epsg(&self) -> Option<u32> {
        let id = self.child("AUTHORITY ID").filter(|id| id.name().eq_ignore_ascii_case("epsg"))?;
        id.values.get(1)?.parse().ok()
    }

    /// The unit of a system, a parameter or an ellipsoid. WKT 2 may put a system's on its axes.
    pub fn unit(&self) -> Option<&Self> {
        const UNITS: &str = "UNIT LENGTHUNIT ANGLEUNIT";
        self.child(UNITS).or_else(|| self.child("AXIS")?.child(UNITS))
    }
}

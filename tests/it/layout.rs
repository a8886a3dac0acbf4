//! The imports of the terrain core, the files and the job run one way, and the command uses the job's public names.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A module's path from the crate's root.
type Module = Vec<String>;
type Graph = BTreeMap<Module, BTreeSet<Module>>;

/// The code of each module under `folder`, without its comments and tests.
fn modules(folder: &Path, parent: &[String], all: &mut BTreeMap<Module, String>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module: Module = parent.iter().cloned().chain((name != "mod").then(|| name.into())).collect();
        if name == "tests" {
            continue;
        } else if path.is_dir() {
            modules(&path, &module, all);
        } else {
            let text = std::fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| *line != "mod tests {");
            all.insert(
                module,
                lines.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n"),
            );
        }
    }
}

/// Every path of two names or more in `code`, with the braces of imports multiplied out.
fn paths(code: &str) -> Vec<Module> {
    let spaced = code.replace("::{", " <open> ").replace("::", " <in> ").replace('}', " <close> ");
    let words =
        spaced.split(|c: char| !(c.is_alphanumeric() || "_<>".contains(c))).filter(|word| !word.is_empty());
    let (mut all, mut open, mut path, mut joined) = (Vec::new(), Vec::<Module>::new(), Module::new(), false);
    for word in words.flat_map(|word| {
        if word.ends_with('>') && word.starts_with('<') {
            vec![word]
        } else {
            word.split(['<', '>']).collect()
        }
    }) {
        match word {
            "<in>" => joined = true,
            "<open>" => open.push(std::mem::take(&mut path)),
            "<close>" => drop(open.pop()),
            _ if std::mem::take(&mut joined) => path.push(word.into()),
            _ => all.push(std::mem::replace(
                &mut path,
                [open.last().cloned().unwrap_or_default(), vec![word.into()]].concat(),
            )),
        }
    }
    all.into_iter().chain([path]).filter(|path| path.len() > 1).collect()
}

/// Which modules each one names.
fn imports() -> Graph {
    let mut all = BTreeMap::new();
    modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut all);
    let target = |from: &Module, path: Module| {
        let ups = path.iter().take_while(|name| *name == "super").count();
        let whole = match path[0] == "crate" {
            true => path[1..].to_vec(),
            false => [&from[..from.len() - ups], &path[ups..]].concat(),
        };
        let known = (1..=whole.len())
            .rev()
            .map(|length| whole[..length].to_vec())
            .find(|start| all.contains_key(start));
        known.filter(|known| known != from)
    };
    let named = |(from, code): (&Module, &String)| {
        (from.clone(), paths(code).into_iter().filter_map(|path| target(from, path)).collect())
    };
    all.iter().map(named).collect()
}

/// The modules that lie on a cycle, or between two.
fn tangled(mut graph: Graph) -> Vec<String> {
    let is_end = |graph: &Graph, module: &Module| {
        !graph[module].iter().any(|to| graph.contains_key(to))
            || !graph.values().any(|named| named.contains(module))
    };
    while let Some(end) = graph.keys().find(|module| is_end(&graph, module)).cloned() {
        graph.remove(&end);
    }
    graph.keys().map(|module| module.join("::")).collect()
}

/// The part of `graph` under the `tops`, with each module standing for all that is under its first `depth` names.
fn folded(graph: &Graph, tops: &[&str], depth: usize) -> Graph {
    let (mut folded, fold) = (Graph::new(), |module: &Module| module[..module.len().min(depth)].to_vec());
    for (from, named) in graph.iter().filter(|(from, _)| tops.contains(&from[0].as_str())) {
        folded.entry(fold(from)).or_default().extend(named.iter().map(fold).filter(|to| *to != fold(from)));
    }
    folded
}

#[test]
fn no_file_or_folder_of_the_core_imports_itself_through_others() {
    let graph = imports();
    for depth in [1, 2, usize::MAX] {
        let mut core = folded(&graph, &["surface", "io", "job"], depth);
        assert_eq!(tangled(core.clone()), [""; 0], "to a depth of {depth}");
        // The check sees a cycle if one is made.
        let lowest = core
            .keys()
            .find(|module| module.ends_with(&["surface".into(), "lattice".into()][..depth.min(2)]));
        core.get_mut(&lowest.unwrap().clone()).unwrap().extend(folded(&graph, &["job"], depth).into_keys());
        assert!(!tangled(core).is_empty());
    }
}

#[test]
fn the_terrain_and_tile_commands_reach_no_deeper_than_the_job() {
    let graph = imports();
    let fronts = graph.iter().filter(|(from, _)| {
        from[0] == "cli" && from.get(1).is_some_and(|name| name == "terrain" || name == "tile")
    });
    let reached: BTreeSet<String> =
        fronts.flat_map(|(_, named)| named).filter(|to| to[0] != "cli").map(|to| to.join("::")).collect();
    assert_eq!(Vec::from_iter(reached), ["job", "kriging"]);
}

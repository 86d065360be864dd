//! Runs the `elapse` commands that the README and the pages under `docs/` show.
//!
//! The commands of a page run in order, in one folder with a copy of `examples/`. A `toml` block whose
//! first line is `# NAME.toml` is saved there. After `$ elapse`, the next line must be the first of
//! the output. A command with the comment `# slow`, or on a model that the page only supposes, has
//! just its flags checked.

use std::fs;
use std::path::Path;

use crate::program::{Folder, repository, words};

/// Returns whether the command ran an existing model or needed none.
fn run(folder: &Folder, line: &str, first_line: Option<&str>) -> bool {
    let (command, comment) = line.split_once(" #").unwrap_or((line, ""));
    let command = command
        .split_once(" | ")
        .filter(|(head, _)| head.matches(['"', '\'']).count() % 2 == 0)
        .map_or(command, |parts| parts.0);
    let is_redirection = |(_, target): &(&str, &str)| !target.contains(['"', '\'']);
    let (command, target) = command
        .rsplit_once(" > ")
        .filter(is_redirection)
        .map_or((command, None), |(head, file)| (head, Some(file)));
    let arguments = words(command);
    let is_model =
        |word: &&String| word.contains('.') || word.chars().all(|letter| letter.is_ascii_uppercase());
    let is_supposed = |word: &String| !word.starts_with("examples/") && !folder.path(word).exists();
    if comment.contains("slow") || arguments.get(1).filter(is_model).is_some_and(is_supposed) {
        folder.expect(0, &format!("{command} --help"));
        return false;
    }
    let ran = folder.run(command);
    assert!(matches!(ran.status, 0 | 1 | 3), "elapse {line}\n{}", ran.err);
    match first_line {
        Some(expected) => assert_eq!(ran.out.lines().next(), Some(expected), "elapse {line}"),
        None => assert!(ran.status == 0 || !comment.is_empty(), "elapse {line}\n{}", ran.out),
    }
    target.inspect(|file| folder.write(file.trim(), &ran.out));
    true
}

/// The number of commands that ran.
fn run_page(path: &Path) -> usize {
    let (folder, text) = (Folder::new(), fs::read_to_string(path).unwrap().replace("\\\n", ""));
    fs::create_dir(folder.path("docs")).unwrap();
    let mut count = 0;
    for block in text.split("```").skip(1).step_by(2) {
        let lines: Vec<_> = block.lines().map(str::trim).collect();
        if let ["toml", comment, ..] = lines[..]
            && let Some(name) =
                comment.strip_prefix("# ").filter(|name| name.ends_with(".toml") && !name.contains(' '))
        {
            folder.write(name, &lines[1..].join("\n"));
        }
        for (index, line) in lines.iter().enumerate() {
            let shown = lines
                .get(index + 1)
                .filter(|next| line.starts_with('$') && !next.starts_with(['$', '.']) && !next.is_empty());
            if let Some(command) = line.trim_start_matches("$ ").strip_prefix("elapse ") {
                count += usize::from(run(&folder, command, shown.copied()));
            }
        }
    }
    count
}

#[test]
fn the_commands_of_the_manual_run() {
    let pages = fs::read_dir(repository("docs")).unwrap().chain(fs::read_dir(repository("")).unwrap());
    let pages = pages
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "md"));
    let count: usize = pages.map(|page| run_page(&page)).sum();
    assert!(count >= 10, "only {count} commands were found");
}

//! Tests of the `tccp` program, used as a person or a script would use it.

mod command_line;
mod debugger;
mod diagnostics;
mod engines;
mod examples;
mod exports;
mod input;
mod limits;
mod manual;
mod modelling;
mod pasted;
mod peers;
mod reading;
mod sessions;
#[cfg(unix)]
mod system;
#[cfg(unix)]
mod terminal;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

const TCCP: &str = env!("CARGO_BIN_EXE_tccp");
const COIN: &str = "?- source(h, t, S).\n";
const COUNTER: &str = "count(N, S) :- exists T (tell(S = [N | T]) || count(N + 1, T)).\n?- count(0, S).\n";

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files of a folder of the project with this extension, in order.
fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = std::fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<PathBuf> = all.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    files.sort();
    assert!(!files.is_empty());
    files
}

#[derive(Debug, PartialEq)]
struct Ran {
    code: i32,
    out: String,
    err: String,
}

impl Ran {
    fn json(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Lines are broken to fit the screen, so any white space matches any other.
    #[track_caller]
    fn has(&self, text: &str) -> &Ran {
        let flat = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(
            flat(&format!("{} {}", self.out, self.err)).contains(&flat(text)),
            "no `{text}` in:\n{}\n{}",
            self.out,
            self.err
        );
        self
    }

    #[track_caller]
    fn exits(&self, code: i32) -> &Ran {
        assert_eq!(self.code, code, "{:.3000}\n{:.3000}", self.out, self.err);
        self
    }

    /// The display of the last instant shown.
    fn last_instant(&self) -> &str {
        &self.out[self.out.rfind("\ninstant ").unwrap()..]
    }
}

/// An empty folder, which is also the home.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// With a program in `p.tccp`.
    fn with(program: impl AsRef<[u8]>) -> Folder {
        let folder = Folder::new();
        folder.write("p.tccp", program);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("HOME", self.0.path());
        for name in ["XDG_STATE_HOME", "NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE", "EDITOR", "VISUAL"] {
            command.env_remove(name);
        }
        command
    }

    fn finish(mut command: Command, input: &[u8]) -> Ran {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.to_vec());
        std::thread::spawn(move || stdin.write_all(&input));
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code().unwrap_or(-1), out: text(output.stdout), err: text(output.stderr) }
    }

    fn tccp(&self, arguments: &[&str]) -> Ran {
        let mut command = self.command(TCCP);
        command.args(arguments);
        Folder::finish(command, b"")
    }

    fn pipe(&self, input: impl AsRef<[u8]>) -> Ran {
        Folder::finish(self.command(TCCP), input.as_ref())
    }

    /// A shell line, in which `tccp` is the program under test.
    fn shell(&self, line: &str) -> Ran {
        let mut command = self.command("sh");
        command.env("TCCP", TCCP).args(["-c", &format!("tccp() {{ \"$TCCP\" \"$@\"; }}; {line}")]);
        Folder::finish(command, b"")
    }
}

fn prompt(input: &str) -> Ran {
    Folder::new().pipe(input)
}

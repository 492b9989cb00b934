//! The prompt on a real pseudo-terminal.

use rexpect::session::{PtySession, spawn_command};

use crate::{COUNTER, Folder, TCCP};

struct Terminal(PtySession);

impl Terminal {
    fn open(
        folder: &Folder,
        change: impl FnOnce(&mut std::process::Command) -> &mut std::process::Command,
    ) -> Terminal {
        let mut command = folder.command(TCCP);
        change(command.env("TERM", "xterm").env("NO_COLOR", "1"));
        let mut terminal = Terminal(spawn_command(command, Some(60_000)).unwrap());
        terminal.sees("tccp>");
        terminal
    }

    fn types(&mut self, keys: &str) -> &mut Terminal {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
        self
    }

    #[track_caller]
    fn sees(&mut self, text: &str) -> &mut Terminal {
        self.0.exp_string(text).unwrap();
        self
    }

    /// Sees some output, and then the prompt.
    #[track_caller]
    fn gets(&mut self, text: &str) -> &mut Terminal {
        self.sees(text).sees("tccp>")
    }
}

#[test]
fn tab_completes_commands_files_processes_labels_and_variables() {
    let folder = Folder::with(COUNTER.replace("(0, S)", "(0, Stream)"));
    let mut terminal = Terminal::open(&folder, |command| command);
    terminal.types(":loa\t p.t\t\r").gets("loaded p.tccp");
    terminal.types(":list cou\t\r").gets("N + 1");
    terminal.types(":break count.t\t\r").gets("at(count.t3)");
    terminal.types(":watch Str\t\r").gets("watching Stream");
    terminal.types(":load microw\t\r").gets("loaded microwave");
}

#[test]
fn input_runs_over_lines_and_ctrl_c_drops_it() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder, |command| command);
    terminal.types("p(X) :-\r").sees("  ...").types("tell(X = a).\r").gets("defined p/1");
    terminal.types("p(X) :- (\r").sees("  ...").types("\x03").sees("tccp>");
    terminal.types(":list\r").gets("tell(X = a)");
}

#[test]
fn a_pasted_block_runs_whole() {
    let folder = Folder::new();
    let block = "?- p(X).\r\rp(X) :- tell(X = a).\rp(X) :-\r  tell(X = b).\r\r:find eventually X = a\r:step 2";
    Terminal::open(&folder, |command| command)
        .types(&format!("\x1b[200~{block}\x1b[201~\r"))
        .sees("found ")
        .gets("terminated");
}

#[test]
fn lines_that_arrive_together_all_run() {
    let folder = Folder::new();
    Terminal::open(&folder, |command| command)
        .types("p(X) :-\r  tell(X = a).\r\r?- p(X).\r:step 2\r")
        .sees("defined p/1")
        .gets("terminated");
}

#[test]
fn ctrl_c_stops_long_work_and_keeps_the_session() {
    let folder = Folder::with(COUNTER);
    let mut terminal = Terminal::open(&folder, |command| command.args(["p.tccp", "--bound", "none"]));
    terminal.types(":build\r").sees("Ctrl-C stops").types("\x03").gets("incomplete: cut by an interrupt");
    terminal
        .types(":check always !(cur(S) < 0)\r")
        .sees("Ctrl-C stops")
        .types("\x03")
        .sees("unknown")
        .gets("interrupt");
    terminal.types(":run\r").sees("Ctrl-C stops").types("\x03").gets("stopped by an interrupt");
    terminal.types(":goto 3\r").gets("S = [0, 1 |");
}

#[test]
fn history_is_kept_and_may_be_impossible() {
    let folder = Folder::new();
    Terminal::open(&folder, |command| command).types(":set seed 77\r").gets("seed is 77");
    Terminal::open(&folder, |command| command).types("\x1b[A\r").gets("seed is 77");
    folder.write("file", "");
    Terminal::open(&folder, |command| command.env("HOME", folder.path("file")))
        .types(":set seed 1\r")
        .gets("seed is 1");
    Terminal::open(&folder, |command| command.env("XDG_STATE_HOME", folder.path("file")).env_remove("HOME"))
        .types(":set seed 1\r")
        .gets("seed is 1");
}

#[test]
fn colour_is_for_terminals_that_want_it() {
    let folder = Folder::new();
    let coloured = |term: &str, no_colour: &str| {
        let mut terminal =
            Terminal::open(&folder, |command| command.envs([("TERM", term), ("NO_COLOR", no_colour), ("CI", "true")]));
        terminal.types(":load traffic\r").0.exp_string("goal.p0").unwrap().contains("\x1b[1m")
    };
    assert!(coloured("xterm", "") && !coloured("xterm", "1") && !coloured("dumb", ""));
}

#[test]
fn with_output_redirected_the_line_editor_stays_on_the_terminal() {
    let folder = Folder::new();
    let mut command = folder.command("sh");
    command.env("TERM", "xterm").args(["-c", &format!("'{TCCP}' > log; echo ended")]);
    let mut terminal = Terminal(spawn_command(command, Some(60_000)).unwrap());
    terminal.sees("tccp>").types(":load traffic\r:quit\r").sees("ended");
    assert!(folder.read("log").contains("instant 0") && !folder.read("log").contains('\x1b'));
}

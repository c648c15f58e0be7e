//! Programs at and past each limit of `docs/limits.md`, and large ones that meet no limit. The compiler has
//! 5 seconds of processor time and 2 GB for each, which is ample unless its work is quadratic.

mod bounds;
mod chains;
mod comptime;
mod width;

use std::sync::Once;

use crate::support::{HELLO, MODES, Project, Ran};

const MEMORY_CAP: &str = "-v 2000000";
const CPU_CAP: &str = "-t 5";

/// `core` inside `depth` pairs of `open` and `close`.
fn nested(depth: usize, open: &str, core: &str, close: &str) -> String {
    [&open.repeat(depth), core, &close.repeat(depth)].concat()
}

trait Capped {
    fn build(&self, mode: &str) -> Ran;
    /// It gives a valid module in both modes. The engine is slow to start a huge function, so it is not run.
    fn compiles(&self);
    fn prints(&self, line: &str);
    fn is_refused(&self, cause: &str) -> Ran;
}

impl Capped for Project {
    fn build(&self, mode: &str) -> Ran {
        // Under a memory cap the engine needs other native code for the compiler, which is slow to make.
        static NATIVE_CODE: Once = Once::new();
        NATIVE_CODE
            .call_once(|| drop(Project::of(HELLO).gruel_limited(MEMORY_CAP, "check main.gruel").succeeded()));
        println!("building with {mode}");
        self.gruel_limited(&format!("{MEMORY_CAP} && ulimit {CPU_CAP}"), &format!("build main.gruel {mode}"))
    }

    #[track_caller]
    fn compiles(&self) {
        for mode in MODES {
            self.build(mode).succeeded();
            wasmparser::validate(&self.bytes("main.wasm")).unwrap_or_else(|error| panic!("{mode}: {error}"));
        }
    }

    #[track_caller]
    fn prints(&self, line: &str) {
        for mode in MODES {
            self.build(mode).succeeded();
            self.gruel("run main.wasm").succeeded().printed(&format!("{line}\n"));
        }
    }

    #[track_caller]
    fn is_refused(&self, cause: &str) -> Ran {
        let ran = self.build("--debug").exited(1).reported(cause);
        assert!(ran.stderr.len() < 100_000, "{} bytes of diagnostics", ran.stderr.len());
        ran
    }
}

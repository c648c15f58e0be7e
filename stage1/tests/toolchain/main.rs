//! Tests that drive the real `gruel` binary. They are one program, because linking is slow.

mod bootstrap;
mod build;
mod cache;
mod command_line;
mod corpus;
mod diagnostics;
mod dice;
mod diff;
mod differential;
mod docs;
mod failures;
mod lang_items;
mod limits;
mod mutation;
mod node;
mod ownership;
mod run;
mod saved_files;
mod seed;
mod support;
mod test_runner;

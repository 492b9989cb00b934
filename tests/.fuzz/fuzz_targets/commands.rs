#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| tccp::fuzzing::commands(input));

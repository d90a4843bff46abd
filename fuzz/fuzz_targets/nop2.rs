#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| libmoi_fuzz::file(&[b"// NOP-2\n", data].concat()));

#![no_main]

use std::io::Write;

// The data is the unpacked content, as hardly any change to a buffer would get past its checksum.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    libmoi_fuzz::file(&[b"\x89MOI", data].concat());
    let head = b"\x89MOI\r\n\x1a\n\x01\0\0\0".to_vec();
    let mut encoder = flate2::write::DeflateEncoder::new(head, flate2::Compression::none());
    encoder.write_all(data).unwrap();
    let (bytes, mut crc) = (encoder.finish().unwrap(), flate2::Crc::new());
    crc.update(&bytes);
    libmoi_fuzz::file(&[&bytes[..], &crc.sum().to_le_bytes()].concat());
});

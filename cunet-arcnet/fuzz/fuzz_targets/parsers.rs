//! The line's bytes and bits, the node that hears them, capture records and pcap files.
#![no_main]

#[allow(dead_code)]
#[path = "../../tests/arcnet/arbitrary.rs"]
mod arbitrary;
#[allow(dead_code)]
#[path = "../../../cunet-cli/src/arcnet/capture.rs"]
mod capture;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    arbitrary::parsers_round_trip(input);
    arbitrary::node_keeps_a_deadline(input);
    if let Ok(capture) = capture::Capture::parse(input) {
        let mut writer = capture.writer().unwrap();
        for record in capture.records() {
            writer.append(record, record.packet).unwrap();
        }
        assert_eq!(writer.finish().len(), input.len());
    }
});

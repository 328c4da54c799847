//! `cunet arcnet replay`, on captures written here byte by byte.
#![cfg(feature = "arcnet")]

use std::fs;
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

const MICROS: u32 = 0xA1B2_C3D4;
const NANOS: u32 = 0xA1B2_3C4D;

fn pcap(magic: u32, word: fn(u32) -> [u8; 4], link_type: u32, records: &[Vec<u8>]) -> Vec<u8> {
    let version = if word(1)[0] == 1 { [2, 0, 4, 0] } else { [0, 2, 0, 4] };
    let mut file = [word(magic), version, word(0), word(0), word(65535), word(link_type)].concat();
    for (second, record) in (1000..).zip(records) {
        let length = record.len() as u32;
        file.extend([second, 999, length, length].map(word).concat());
        file.extend(record);
    }
    file
}

fn bsd(records: &[Vec<u8>]) -> Vec<u8> {
    pcap(MICROS, u32::to_le_bytes, 7, records)
}

fn record(header: &[u8], length: usize) -> Vec<u8> {
    header.iter().copied().chain((0..length).map(|place| (place * 7 + length) as u8)).collect()
}

struct Folder(TempDir);

impl Folder {
    fn with_input(input: &[u8]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::write(folder.path("in.pcap"), input).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn cunet(&self, arguments: &[&str]) -> (Option<i32>, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cunet"));
        let Output { status, stdout, stderr } =
            command.current_dir(&self.0).args(arguments).output().unwrap();
        assert_eq!(stdout, b"");
        (status.code(), String::from_utf8(stderr).unwrap())
    }

    fn replay_to(&self, out: &str) -> (Option<i32>, String) {
        self.cunet(&["arcnet", "replay", "in.pcap", "--out", out])
    }
}

/// Replays a good capture, checks that it comes out unchanged, and returns the messages.
fn replays(input: &[u8]) -> String {
    replays_as(input, input)
}

fn replays_as(input: &[u8], output: &[u8]) -> String {
    let folder = Folder::with_input(input);
    let (status, messages) = folder.replay_to("out.pcap");
    assert_eq!(status, Some(0), "{messages}");
    assert!(fs::read(folder.path("out.pcap")).unwrap() == output, "the capture changed");
    messages
}

#[track_caller]
fn is_refused(input: &[u8], cause: &str) {
    let folder = Folder::with_input(input);
    fs::write(folder.path("out.pcap"), "precious").unwrap();
    let (status, messages) = folder.replay_to("out.pcap");
    assert_eq!(status, Some(1), "{messages}");
    assert!(messages.starts_with("error: in.pcap: ") && messages.contains(cause), "{messages}");
    assert_eq!(fs::read(folder.path("out.pcap")).unwrap(), b"precious");
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 2);
}

#[test]
fn both_link_types_pass_in_both_byte_orders_and_resolutions() {
    for (link_type, header_len) in [(7, 2), (129, 4)] {
        let records = [(1, 2, 1), (2, 1, 253), (255, 0, 257), (1, 255, 508), (2, 0, 4)]
            .map(|(from, to, length)| record(&[from, to, 0xEA, 0x08][..header_len], length));
        for word in [u32::to_le_bytes, u32::to_be_bytes] {
            for magic in [MICROS, NANOS] {
                let messages = replays(&pcap(magic, word, link_type, &records));
                assert!(messages.contains("5 packets (2 broadcast) arrived among 3 nodes"));
            }
        }
    }
}

#[test]
fn the_packets_take_their_time_on_the_cable() {
    let messages = replays(&bsd(&vec![record(&[1, 2], 508); 100]));
    let millis = messages.split(" in ").nth(1).and_then(|rest| rest.split(' ').next());
    // Each is 2.27 ms on the line, and 0.13 ms on each of the two buses.
    assert!((250.0..290.0).contains(&millis.unwrap().parse::<f64>().unwrap()), "{messages}");
}

#[test]
fn a_capture_of_one_node_gets_a_listener() {
    assert!(replays(&bsd(&[record(&[9, 0], 5)])).contains("node 255 listens"));
    assert!(replays(&bsd(&[record(&[255, 0], 5)])).contains("node 1 listens"));
}

#[test]
fn a_capture_without_packets_stays_so() {
    assert!(replays(&bsd(&[])).contains("no packets"));
}

#[test]
fn a_length_that_cannot_be_sent_names_its_packet() {
    let second = |length| bsd(&[record(&[1, 2], 9), record(&[2, 1], length)]);
    is_refused(&second(0), "packet 2: an empty packet cannot be sent");
    is_refused(&second(254), "packet 2: 254 bytes cannot be sent: 254 to 256");
    is_refused(&second(256), "packet 2: 256 bytes cannot be sent: 254 to 256");
    is_refused(&second(509), "packet 2: 509 bytes cannot be sent: a packet holds at most 508");
}

#[test]
fn impossible_addresses_are_refused() {
    is_refused(&bsd(&[record(&[0, 2], 9)]), "packet 1: its source is 0");
    is_refused(&bsd(&[record(&[2, 2], 9)]), "packet 1: it is from node 2 to itself");
    is_refused(&bsd(&[vec![1]]), "packet 1: the record ends inside the ARCNET header");
}

#[test]
fn a_cut_off_capture_says_where() {
    let mut whole = bsd(&[record(&[1, 2], 10), record(&[2, 1], 10)]);
    is_refused(&whole[..10], "cut off in its file header");
    for (length, kept, said) in [(30, 24, "after 0 packets"), (79, 52, "after 1 packet;")] {
        assert!(replays_as(&whole[..length], &whole[..kept]).contains(said));
    }
    whole[36] = 100;
    is_refused(&whole, "packet 1: it was cut off when captured, at 12 of 100 bytes");
}

#[test]
fn other_files_are_named_for_what_they_are() {
    is_refused(&pcap(MICROS, u32::to_be_bytes, 1, &[]), "link type 1 is not ARCNET");
    is_refused(&record(&[0x0A, 0x0D, 0x0D, 0x0A], 40), "pcapng");
    is_refused(&record(&[0x1F, 0x8B], 40), "gzip");
    is_refused(&record(&[0x28, 0xB5, 0x2F, 0xFD], 40), "compressed");
    is_refused(b"", "the file is empty");
    is_refused(b"source,destination,data\n1,2,cd\n", "not a pcap file");
}

/// A pcapng block. `fields` are its body's numbers, and `data` follows them.
fn block(word: fn(u32) -> [u8; 4], kind: u32, fields: &[u32], data: &[u8]) -> Vec<u8> {
    let mut body =
        Vec::from_iter(fields.iter().flat_map(|&field| word(field)).chain(data.to_vec()));
    body.resize(body.len().next_multiple_of(4), 0);
    let length = word(body.len() as u32 + 12);
    [&word(kind)[..], &length, &body, &length].concat()
}

/// A section with ARCNET on interface 0 and Ethernet on 1, and a packet in each kind of block.
fn pcapng_section(word: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let first_half = |number: u32| if word(1)[0] == 1 { number } else { number << 16 };
    let packet = record(&[1, 2, 0, 0], 9);
    [
        block(word, 0x0A0D_0D0A, &[0x1A2B_3C4D, first_half(1), !0, !0], &[]),
        block(word, 1, &[first_half(129), 0], &[]),
        block(word, 1, &[first_half(1), 0], &[]),
        block(word, 6, &[0, 0, 7, 13, 13], &packet),
        block(word, 6, &[1, 0, 8, 14, 14], &[0; 14]),
        block(word, 0xBAD, &[32473], b"a custom block"),
        block(word, 3, &[13], &packet),
        block(word, 2, &[0, 0, 9, 13, 13], &packet),
    ]
    .concat()
}

#[test]
fn pcapng_passes_with_all_its_blocks_in_sections_of_either_byte_order() {
    let whole = [u32::to_le_bytes, u32::to_be_bytes].map(pcapng_section).concat();
    let messages = replays(&whole);
    assert!(messages.contains("6 packets (0 broadcast) arrived"), "{messages}");
    assert!(messages.contains("copying 2 packets of other networks"), "{messages}");
    assert!(replays_as(&whole[..whole.len() - 5], &whole[..whole.len() - 48]).contains("cut off"));
    is_refused(&[&whole[..], &[0; 64]].concat(), "damaged after 8 packets: a block claims 0 bytes");
}

#[test]
fn compressed_captures_are_read_even_when_cut_off_and_gzip_is_written() {
    let plain = bsd(&[record(&[1, 2], 30), record(&[2, 1], 300)]);
    let mut lz4 = lz4_flex::frame::FrameEncoder::new(Vec::new());
    lz4.write_all(&plain).unwrap();
    replays_as(&lz4.finish().unwrap(), &plain);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    gzip.write_all(&plain).unwrap();
    let gzip = gzip.finish().unwrap();
    replays_as(&gzip, &plain);
    assert!(replays_as(&gzip[..200], &plain[..72]).contains("cut off after 1 packet"));

    let (folder, mut unpacked) = (Folder::with_input(&plain), Vec::new());
    assert_eq!([(); 2].map(|()| folder.replay_to("out.pcap.gz").0), [Some(0); 2]);
    let packed = fs::File::open(folder.path("out.pcap.gz")).unwrap();
    flate2::read::GzDecoder::new(packed).read_to_end(&mut unpacked).unwrap();
    assert_eq!(unpacked, plain);
}

#[test]
fn standard_input_is_read_and_endless_zeros_are_refused_at_once() {
    let (input, folder) = (bsd(&[record(&[1, 2], 30)]), Folder::with_input(b""));
    for (endless, status) in [(false, 0), (true, 1)] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cunet"));
        command.current_dir(&folder.0).args(["arcnet", "replay", "-", "--out", "out.pcap"]);
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        pipe.write_all(&input).unwrap();
        if endless {
            assert!(pipe.write_all(&vec![0; 8 << 20]).is_err(), "it went on reading");
        }
        drop(pipe);
        assert_eq!(child.wait().unwrap().code(), Some(status));
        assert_eq!(fs::read(folder.path("out.pcap")).unwrap(), input);
    }
}

#[test]
fn ip_packets_that_linux_has_put_together_arrive_whole() {
    let ip = |to, length| record(&[1, to, 0, 0, 0xD4, 0, 0, 7], length);
    let linux = |records: &[Vec<u8>]| pcap(MICROS, u32::to_le_bytes, 129, records);
    let messages =
        replays(&linux(&[ip(2, 249), ip(2, 251), ip(2, 1500), ip(0, 755), ip(2, 60_480)]));
    assert!(messages.contains("4 packets went padded or split"), "{messages}");
    is_refused(&linux(&[ip(2, 60_481)]), "packet 1: it has 60481 bytes");
}

#[test]
fn missing_files_and_arguments_have_their_exit_codes() {
    let folder = Folder::with_input(&bsd(&[]));
    let (status, messages) = folder.cunet(&["arcnet", "replay", "absent.pcap", "--out", "o"]);
    assert!(status == Some(1) && messages.starts_with("error: absent.pcap: "), "{messages}");
    let (status, messages) = folder.replay_to("absent/o");
    assert!(status == Some(1) && messages.contains("cannot write absent/o"), "{messages}");
    assert_eq!(folder.cunet(&["arcnet", "replay", "in.pcap"]).0, Some(2));
}

#[test]
fn a_dash_as_the_output_is_a_file_and_gets_a_warning() {
    let input = bsd(&[record(&[1, 2], 30)]);
    let folder = Folder::with_input(&input);
    let (status, messages) = folder.replay_to("-");
    assert!(status == Some(0) && messages.contains("not standard output"), "{messages}");
    assert_eq!(fs::read(folder.path("-")).unwrap(), input);
}

#[test]
fn the_output_may_be_the_input() {
    let input = bsd(&[record(&[1, 2], 30)]);
    let folder = Folder::with_input(&input);
    assert_eq!(folder.replay_to("in.pcap").0, Some(0));
    assert_eq!(fs::read(folder.path("in.pcap")).unwrap(), input);
}

#[cfg(unix)]
#[test]
fn an_old_output_keeps_its_link_and_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let input = bsd(&[record(&[1, 2], 30)]);
    let folder = Folder::with_input(&input);
    let old = folder.path("old.pcap");
    fs::write(&old, bsd(&[])).unwrap();
    symlink("old.pcap", folder.path("link")).unwrap();

    fs::set_permissions(&old, PermissionsExt::from_mode(0o440)).unwrap();
    assert!(folder.replay_to("link").1.contains("read-only"));
    fs::set_permissions(&old, PermissionsExt::from_mode(0o640)).unwrap();
    assert_eq!(folder.replay_to("link").0, Some(0));
    assert!(folder.path("link").is_symlink());
    assert_eq!(fs::read(&old).unwrap(), input);
    assert_eq!(fs::metadata(&old).unwrap().permissions().mode() & 0o777, 0o640);
}

//! Each rule for a sender in `docs/messages.md`, against a scripted receiver.

use cunet_mky43::messages::{Error, ExchangeMessages, SendMessage, Wait};
use cunet_mky43::registers::{MSCR, MSLR, MailCycles};
use cunet_mky43::{Error as Driver, MailFailure, Micros, Operation};
use embassy_futures::join::join;
use embassy_futures::select::{Either, Either3, select, select3};

use crate::rig::{BOARDS, CYCLE, SECOND, at, network, on_every_board, pattern};
use crate::script::*;

const ONE_CYCLE: Micros = Micros(155);
/// What a mail of a header alone takes.
const HEADER_CYCLES: u32 = 4;

#[test]
fn questions_come_after_16_cycles_and_then_twice_as_long_up_to_1024() {
    let (sim, _, [mut a, mut c]) = network(1, BOARDS[0], 3);
    let script = async {
        c.expect_offer().await;
        for rest in [16, 32, 64, 128, 256, 512, 1024, 1024] {
            assert_about(c.expect_after(ASK_DEAF).await, rest + HEADER_CYCLES);
        }
        c.say(GRANT_300).await;
        c.expect(HI).await;
        assert_about(c.expect_after(ASK_COMMITTED).await, 16 + HEADER_CYCLES);
        c.say(TAKEN).await;
    };
    assert_eq!(sim.block_on(join(a.send(1, b"hi"), script)).0, Ok(()));
}

#[test]
fn a_refused_mail_is_tried_ever_more_seldom_but_every_16_cycles() {
    let (sim, _, [mut a, mut c, mut other]) = network(1, BOARDS[0], 3);
    other.chip.send(at(1), b"in the way").unwrap();
    let mut sending = Vec::new();
    let script = async {
        sim.sleep(600 * CYCLE).await;
        c.chip.discard_mail().unwrap();
        assert!(c.expect_after(OPEN).await <= 16 + 8);
    };
    let model = a.model.clone();
    let watch = async {
        let mut bus = model.bus();
        loop {
            sending.push(MSCR.read(&mut bus).unwrap().send());
            sim.sleep(CYCLE / 4).await;
        }
    };
    assert!(matches!(sim.block_on(select3(a.send(1, b"hi"), watch, script)), Either3::Third(())));
    let rests = sending.split(|&busy| busy).map(|idle| (idle.len() + 1) / 4);
    let rests: Vec<_> = rests.filter(|&cycles| cycles > 0).take(6).collect();
    assert_eq!(rests, [1, 2, 4, 8, 16, 16]);
}

#[test]
fn a_receipt_or_an_unknown_before_the_last_part_leads_back_to_open() {
    on_every_board(async |_, [mut a, mut c]| {
        let script = async {
            for reply in [TAKEN, UNKNOWN] {
                c.expect_offer().await;
                c.say(reply).await;
            }
            c.grant_hi().await;
            c.say(TAKEN).await;
        };
        assert_eq!(join(a.send(1, b"hi"), script).await.0, Ok(()));
    });
}

#[test]
fn a_message_that_is_given_up_is_withdrawn_and_so_is_a_late_grant_for_it() {
    on_every_board(async |_, [mut a, mut c]| {
        let send = a.messages.send_async(&mut a.chip, at(1), b"hi", Micros(2500));
        let error = join(send, c.expect_offer()).await.0.unwrap_err();
        assert!(matches!(error.cause, Error::Timeout { wait: Wait::Turn, .. }));
        c.expect(OPEN).await;

        c.say(GRANT_300).await;
        assert!(matches!(select(a.receive(8), c.expect(OPEN)).await, Either::Second(())));
    });
}

#[test]
fn a_last_part_commits_unless_it_is_refused() {
    on_every_board(async |sim, [mut a, mut c, mut other]| {
        let mut send = SendMessage::new(&mut a.messages, at(1), b"hi", SECOND);
        let mut doubts = Vec::new();
        let sender = async {
            while send.poll(&mut a.chip, ONE_CYCLE) == Err(nb::Error::WouldBlock) {
                doubts.push(send.may_have_arrived());
                sim.sleep(CYCLE).await;
            }
        };
        let script = async {
            c.expect_offer().await;
            other.chip.send_async(at(1), b"in the way").await.unwrap();
            c.say(GRANT_300).await;
            sim.sleep(40 * CYCLE).await;
        };
        select(sender, script).await;
        doubts.dedup();
        assert!(doubts.starts_with(&[false, true, false, true]), "{doubts:?}");
    });
}

#[test]
fn an_exchange_asks_as_a_listener_and_commits_with_its_last_part() {
    on_every_board(async |sim, [mut a, mut c]| {
        let send = SendMessage::new(&mut a.messages, at(1), b"hi", SECOND);
        let mut exchange = ExchangeMessages::new(send, &mut [], |_, _| {});
        let mut doubts = Vec::new();
        let sender = async {
            while exchange.poll(&mut a.chip, ONE_CYCLE) == Err(nb::Error::WouldBlock) {
                doubts.push(exchange.may_have_arrived());
                sim.sleep(CYCLE).await;
            }
        };
        let script = async {
            c.expect(OPEN).await;
            c.expect(ASK_LISTENING).await;
            c.say(GRANT_300).await;
            c.expect(HI).await;
            c.say(TAKEN).await;
        };
        join(sender, script).await;
        doubts.dedup();
        assert_eq!(doubts, [false, true]);
    });
}

#[test]
fn a_last_part_that_a_stopped_chip_never_began_leaves_no_doubt() {
    on_every_board(async |sim, [mut a, mut c]| {
        let mut send = SendMessage::new(&mut a.messages, at(1), b"hi", SECOND);
        let sender = async {
            while send.poll(&mut a.chip, ONE_CYCLE) == Err(nb::Error::WouldBlock) {
                sim.sleep(CYCLE).await;
            }
        };
        select(sender, c.expect_offer()).await;
        c.say(GRANT_300).await;
        a.chip.stop_async().await.unwrap();
        let Err(nb::Error::Other(error)) = send.poll(&mut a.chip, ONE_CYCLE) else { panic!() };
        assert!(matches!(error.cause, Error::Driver(Driver::NotRunning(_))), "{error}");
        assert!(!error.may_have_arrived);
    });
}

#[test]
fn a_failure_that_no_retry_mends_ends_the_send_at_once() {
    on_every_board(async |sim, [mut a, _c]| {
        MSLR.write(a.chip.bus(), MailCycles::from_bits(0)).unwrap();
        let began = sim.now();
        let error = a.send(1, b"hi").await.unwrap_err();
        assert_eq!(error.cause, Error::Driver(Driver::Mail(MailFailure::BadTimeLimit)));
        assert!(sim.now() - began < 4 * CYCLE);
    });
}

#[test]
fn a_send_gives_way_to_a_committed_rival_only_if_that_has_opened() {
    on_every_board(async |_, [mut a, mut c]| {
        let script = async {
            c.expect_offer().await;
            c.say(ASK_COMMITTED).await;
            c.expect(UNKNOWN).await;
            c.expect(ASK_DEAF).await;
            c.say(OPEN).await;
            c.say(ASK_COMMITTED).await;
            c.expect(OPEN).await;
        };
        assert_eq!(join(a.send(1, b"hi"), script).await.0.unwrap_err().cause, Error::Crossed);
    });
}

#[test]
fn the_sender_that_goes_first_says_so_at_once_and_ignores_a_rival_once_it_has_a_grant() {
    on_every_board(async |_, [mut a, mut c]| {
        // Three parts, so that the rival is heard before the last one commits.
        let data = pattern(1, 500);
        let script = async {
            c.expect_offer().await;
            c.expect(ASK_DEAF).await;
            c.say(OPEN).await;
            c.say(ASK_DEAF).await;
            assert!(c.expect_after(ASK_DEAF).await <= HEADER_CYCLES);
            c.say(GRANT_500).await;
            c.say(ASK_COMMITTED).await;
            for part in three_parts(&data) {
                c.expect(&part).await;
            }
            c.say(TAKEN).await;
        };
        assert_eq!(join(a.send(1, &data), script).await.0, Ok(()));
    });
}

#[test]
fn a_time_out_blames_neither_a_room_that_just_fits_nor_a_busy_receiver() {
    on_every_board(async |_, [mut a, mut c]| {
        let script = async {
            c.expect_offer().await;
            c.say(b"\xFEM1G\x02\0\0\0").await;
        };
        // The part stays unread, so every question after it is refused.
        let send = a.messages.send_async(&mut a.chip, at(1), b"hi", Micros(15_000));
        let message = join(send, script).await.0.unwrap_err().to_string();
        assert!(message.starts_with("the message may have been taken: "), "{message}");
        assert!(message.contains("the receipt"), "{message}");
    });
}

//! The documented bytes, against a scripted station.

use cunet_mky43::Micros;
use cunet_mky43::messages::{Error, Wait};
use embassy_futures::join::join;

use crate::rig::{CYCLE, at, on_every_board, pattern};
use crate::script::*;

#[test]
fn a_sender_writes_the_documented_bytes() {
    on_every_board(async |_, [mut a, mut c]| {
        let data = pattern(1, 251);
        let script = async {
            c.expect(OPEN).await;
            c.expect(ASK_DEAF).await;
            c.say(b"\xFEM1G\xFA\0\0\0").await;
            c.expect(b"\xFEM1L\xFB\0\0\0").await;
            c.say(GRANT_300).await;
            for part in parts(&data) {
                c.expect(&part).await;
            }
            c.expect(ASK_COMMITTED).await;
            c.say(TAKEN).await;
        };
        assert_eq!(join(a.send(1, &data), script).await.0, Ok(()));
    });
}

#[test]
fn a_receiver_takes_repeated_parts_once_and_repeats_its_receipt() {
    on_every_board(async |_, [mut a, mut c]| {
        let data = pattern(1, 251);
        let [first, last] = parts(&data);
        let script = async {
            c.say(&last).await;
            c.expect(UNKNOWN).await;
            c.say(OPEN).await;
            c.say(ASK_LISTENING).await;
            c.expect(GRANT_300).await;
            c.say(&first).await;
            c.say(&first).await;
            for again in [&last, &last, &first, ASK_LISTENING] {
                c.say(again).await;
                c.expect(TAKEN).await;
            }
        };
        let receiver = async {
            assert_eq!(a.receive(300).await, Ok((1, data.clone())));
            a.messages.receive_async(&mut a.chip, &mut [0; 300], Micros(20_000)).await
        };
        let second = join(receiver, script).await.0;
        assert!(matches!(second, Err(Error::Timeout { wait: Wait::Offer, .. })));
    });
}

#[test]
fn a_gap_between_parts_starts_the_message_over() {
    on_every_board(async |_, [mut a, mut c]| {
        let script = async {
            c.say(OPEN).await;
            c.say(ASK_LISTENING).await;
            c.expect(GRANT_300).await;
            c.say(&parts(&[0; 251])[0]).await;
            c.say(b"\xFEM1M\xF9\0\0\0gap").await;
            c.expect(GRANT_300).await;
            c.say(HI).await;
        };
        assert_eq!(join(a.receive(300), script).await.0, Ok((1, b"hi".to_vec())));
    });
}

/// The worst that a sender's earlier life can leave: a grant in the inbox, and a receipt that
/// the receiver's chip delivers at any later time.
#[test]
fn replies_from_before_a_restart_never_pass_for_a_receipt() {
    for lag in 0..20 {
        on_every_board(async |sim, [mut a, mut c]| {
            c.say(GRANT_300).await;
            let script = async {
                sim.sleep(lag * CYCLE).await;
                c.say(TAKEN).await;
            };
            let send = a.messages.send_async(&mut a.chip, at(1), b"hi", Micros(6000));
            assert!(!join(send, script).await.0.unwrap_err().may_have_arrived);
        });
    }
}

#[test]
fn a_sender_never_opens_again_once_its_last_part_is_out() {
    on_every_board(async |sim, [mut a, mut c]| {
        let script = async {
            c.grant_hi().await;
            c.say(UNKNOWN).await;
        };
        let error = join(a.send(1, b"hi"), script).await.0.unwrap_err();
        assert_eq!(error.to_string(), "the message may have been taken: the receiver restarted");
        sim.sleep(10 * CYCLE).await;
        assert_eq!(c.chip.peek_mail(), Ok(None));
    });
}

#[test]
fn a_missing_receipt_leaves_the_sender_in_doubt() {
    on_every_board(async |_, [mut a, mut c]| {
        let send = a.messages.send_async(&mut a.chip, at(1), b"hi", Micros(10_000));
        let error = join(send, c.grant_hi()).await.0.unwrap_err();
        assert!(matches!(error.cause, Error::Timeout { wait: Wait::Receipt, .. }));
        assert!(error.may_have_arrived);
    });
}

#[test]
fn a_mail_that_only_looks_like_a_header_is_foreign() {
    on_every_board(async |_, [mut a, mut c]| {
        let long_open = [OPEN, b"more"].concat();
        let (empty_first, empty_more) = (&HI[..8], b"\xFEM1M\xF8");
        for mail in [
            &b"\xFEM2O\0\0\0\0"[..],
            b"\xFEM1X",
            b"\xFEM1T\x01",
            &long_open,
            empty_first,
            empty_more,
        ] {
            c.say(mail).await;
            assert!(matches!(a.receive(8).await, Err(Error::ForeignMail(_))));
            assert_eq!(a.chip.discard_mail(), Ok(true));
        }
    });
}

use cunet_mky43::registers::*;
use cunet_mky43::{Block, StationAddress};

#[test]
fn every_register_lies_where_the_map_says() {
    let buffers = [GM.address(), MSB.address(), MRB0.address(), MRB1.address(), CCR.address()];
    assert_eq!(buffers.map(|address| address.get()), [0x000, 0x200, 0x400, 0x500, 0x368]);
    assert_eq!([GM.size(), MSB.size(), MRB1.size(), CCR.size()], [512, 256, 256, 8]);
    assert_eq!(
        [RHPB0, RHPB1, WHPB0, WHPB1].map(|buffer| buffer.address().get()),
        [0x370, 0x378, 0x380, 0x388]
    );
    let sets = [RFR, LFR, MFR, DRFR, LGR, MGR, DRCR].map(|set| set.address().get());
    assert_eq!(sets, [0x300, 0x308, 0x310, 0x318, 0x320, 0x328, 0x330]);
    macro_rules! at {
        ($($register:ident $address:literal)*) => { $(assert_eq!($register.address().get(), $address);)* };
    }
    at!(RHCR0 0x338 RHCR1 0x33A WHCR0 0x33C WHCR1 0x33E MSLR 0x340 MSRR 0x342 MESR 0x344 MSCR 0x346);
    at!(MR0CR 0x348 MR1CR 0x34A CCTR 0x34C UTCR 0x34E QCR 0x350 NFSR 0x352 FSR 0x354 BCR 0x356);
    at!(INT0CR 0x358 INT1CR 0x35A IT0CR 0x35C IT1CR 0x35E INT0SR 0x360 INT1SR 0x362 SSR 0x364 SCR 0x366);
}

#[test]
fn every_field_has_the_bits_that_the_map_says() {
    macro_rules! bits {
        ($type:ident: $($field:ident($value:expr) $bits:literal)*) => {
            $(assert_eq!($type::new().$field($value).into_bits(), $bits, stringify!($field));)*
        };
    }
    let last = StationAddress::MAX;
    bits!(Hcr: with_mb(Block::MAX) 0x003F);
    bits!(MailCycles: with_cycles(8191) 0x1FFF);
    bits!(Mesr: with_nordy(true) 1 with_noex(true) 2 with_tout(true) 4 with_szflt(true) 8 with_lmflt(true) 16 with_stop(true) 32);
    bits!(Mscr: with_size(63) 0x003F with_destination(last) 0x3F00 with_send(true) 0x4000 with_err(true) 0x8000);
    bits!(Mrcr: with_size(63) 0x003F with_rdy(true) 0x0040 with_rcv(true) 0x0080 with_source(last) 0x3F00);
    bits!(Cctr: with_lcare(255) 0x00FF with_mcare(255) 0xFF00);
    bits!(Utcr: with_select1(true) 1 with_enable1(true) 2 with_select2(true) 0x0100 with_enable2(true) 0x0200);
    bits!(Qcr: with_target(last) 0x003F with_tq(true) 0x0040 with_ping(true) 0x0080 with_kind(31) 0x1F00);
    bits!(Fsr: with_fs(63) 0x003F);
    bits!(Bcr: with_sa(last) 0x003F with_bps(3) 0x00C0 with_own(63) 0x3F00 with_lfs(true) 0x8000);
    bits!(Itcr: with_alm(127) 0x007F with_dr(127) 0x7F00);
    bits!(Scr: with_st(127) 0x007F with_start(true) 0x0100 with_run(true) 0x0200 with_call(true) 0x0400 with_brk(true) 0x0800);
    bits!(Scr: with_oc(true) 0x1000 with_snf(true) 0x2000 with_lf(true) 0x4000 with_gmm(true) 0x8000);
}

#[test]
fn flags_are_in_the_maps_order() {
    let events = "ALARM DATA_RENEWED MAIL_RECEIVED MAIL_SENT MEMBERS_DIFFER MEMBER_MISSING RESIZED STOPPED \
        RUNNING MEMBERS_CHANGED LINKS_OK LINKS_FAILED NEWCOMER RESIZE_OVERLAP PINGED JAMMER";
    for (bit, name) in (0..).zip(events.split(' ')) {
        assert_eq!(Events::from_name(name).map(u16::from), Some(1 << bit), "{name}");
    }
    let conditions = "MEMBERS_DIFFER MEMBER_MISSING MAIL_HELD MAIL_FAILED RESIZE_OVERLAP JAMMER NEWCOMER \
        DATA_RENEWED LINKS_OK LINKS_FAILED NEW_MEMBER MEMBERS_CHANGED";
    for (bit, name) in (4..).zip(conditions.split(' ')) {
        assert_eq!(Conditions::from_name(name).map(u16::from), Some(1 << bit), "{name}");
    }
}

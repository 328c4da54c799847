//! The registers, as the program sees them.

use std::ops::Range;

use cunet_arcnet::registers::{
    Command, Configuration, Diagnostic, InterruptMask, Page, Pointer, RAM_BYTES, Register, Setup2,
    Status, SubAddress,
};
use cunet_arcnet::timing::Nanos;
use cunet_arcnet::{Destination, Length, NodeId};
use cunet_bus::Address;

use super::{Armed, Misuse, Model, Outgoing, Part};

const FLOATING: u8 = 0xFF;
const UNDEFINED_STATUS: u8 = 0x60;
const UNDEFINED_DIAGNOSTIC: u8 = 0x01;
const UNDEFINED_SETUP1: u8 = 0x20;
const UNDEFINED_SETUP2: u8 = 0x40;
const CLOCK_SETTLES: Nanos = Nanos(1_000_000);

impl Model {
    pub fn read(&mut self, address: Address) -> u8 {
        let Some(register) = self.decode(address) else { return FLOATING };
        let registers = &mut self.registers;
        registers.bus_type_known |= registers.odd_write_seen && address.get() % 2 == 1;
        match register {
            Register::StatusMask => registers.status.bits() | self.rng.u8(..) & UNDEFINED_STATUS,
            Register::DiagnosticCommand => {
                let flags = registers.diagnostic;
                registers.diagnostic &= Diagnostic::EXCNAK | Diagnostic::NEW_NEXT_ID;
                flags.bits() | self.rng.u8(..) & UNDEFINED_DIAGNOSTIC
            }
            Register::PointerHigh => registers.pointer.into_bits().to_be_bytes()[0],
            Register::PointerLow => registers.pointer.into_bits().to_be_bytes()[1],
            Register::Data => {
                let byte = registers.prefetched;
                self.access_data(None);
                byte
            }
            Register::SubAddress if self.part == Part::EarlyCom20020 => FLOATING,
            Register::SubAddress => registers.sub_address,
            Register::Configuration => {
                registers.configuration.with_subad(registers.sub_address % 4).into_bits()
            }
            Register::Selected => self.read_selected(),
        }
    }

    pub fn write(&mut self, address: Address, byte: u8, now: Nanos) {
        let Some(register) = self.decode(address) else { return };
        self.registers.odd_write_seen |= address.get() % 2 == 1;
        let [high, low] = self.registers.pointer.into_bits().to_be_bytes();
        match register {
            Register::StatusMask => {
                let byte = self.defined(byte, InterruptMask::all().bits(), "Interrupt Mask");
                self.registers.mask = InterruptMask::from_bits_truncate(byte);
            }
            Register::DiagnosticCommand => self.command(byte, now),
            Register::PointerHigh => {
                let high = self.defined(byte, 0xC7, "Pointer High");
                self.registers.pointer = u16::from_be_bytes([high, low]).into();
                self.registers.pointer_loaded = false;
            }
            Register::PointerLow => {
                self.registers.pointer_loaded = true;
                self.point(u16::from_be_bytes([high, byte]).into());
            }
            Register::Data => self.access_data(Some(byte)),
            Register::SubAddress if self.part == Part::EarlyCom20020 => {}
            Register::SubAddress => {
                self.registers.sub_address = self.defined(byte, 0x07, "Sub-address");
            }
            Register::Configuration => self.configure(byte.into(), now),
            Register::Selected => self.write_selected(byte, now),
        }
        if let (Register::Configuration | Register::Selected, Some(node)) = (register, &self.node) {
            let changed = self.timing() != Some(node.timing());
            self.referee.flag_if(changed, Misuse::TimingChangedWhileAwake);
        }
        self.consider_waking(now);
    }

    fn decode(&mut self, address: Address) -> Option<Register> {
        let register = Register::at(address);
        self.referee.flag_if(register.is_none(), Misuse::NoSuchRegister(address.get()));
        register.filter(|_| self.powered)
    }

    fn defined(&mut self, byte: u8, mask: u8, register: &'static str) -> u8 {
        self.referee.flag_if(byte & !mask != 0, Misuse::UndefinedBit(register));
        byte & mask
    }

    fn selected(&mut self) -> Option<SubAddress> {
        let bits = self.registers.sub_address;
        let register = SubAddress::from_bits(bits);
        self.referee.flag_if(register.is_none(), Misuse::NoSuchSubAddress(bits));
        register
    }

    fn read_selected(&mut self) -> u8 {
        match self.selected() {
            Some(SubAddress::TentativeId) => self.registers.tentative_id,
            Some(SubAddress::NodeId) => self.registers.node_id,
            Some(SubAddress::Setup1) => {
                self.registers.setup1.into_bits() | self.rng.u8(..) & UNDEFINED_SETUP1
            }
            Some(SubAddress::Setup2) => {
                self.registers.setup2.into_bits() | self.rng.u8(..) & UNDEFINED_SETUP2
            }
            Some(SubAddress::NextId) => {
                self.registers.diagnostic -= Diagnostic::NEW_NEXT_ID;
                self.node.as_ref().and_then(|node| node.successor()).map_or(0, NodeId::get)
            }
            _ => FLOATING,
        }
    }

    fn write_selected(&mut self, byte: u8, now: Nanos) {
        match self.selected() {
            Some(SubAddress::TentativeId) => self.registers.tentative_id = byte,
            Some(SubAddress::NodeId) => {
                self.referee.flag_if(!self.registers.bus_type_known, Misuse::BusTypeUnknown);
                if std::mem::replace(&mut self.registers.node_id, byte) != byte || byte == 0 {
                    self.software_reset();
                }
            }
            Some(SubAddress::Setup1) => {
                self.registers.setup1 = self.defined(byte, !UNDEFINED_SETUP1, "Setup 1").into();
            }
            Some(SubAddress::Setup2) => {
                let setup2 = Setup2::from_bits(self.defined(byte, !UNDEFINED_SETUP2, "Setup 2"));
                if std::mem::replace(&mut self.registers.setup2, setup2).ckup() != setup2.ckup() {
                    let again = std::mem::replace(&mut self.registers.clock_changed, true);
                    self.referee.flag_if(again, Misuse::ClockChangedTwice);
                    self.registers.halted_since = Some(now);
                }
            }
            Some(SubAddress::NextId) => self.referee.flag(Misuse::TestRegisterWritten),
            _ => {}
        }
    }

    fn configure(&mut self, configuration: Configuration, now: Nanos) {
        self.referee.flag_if(configuration.cchen(), Misuse::ChainingNotModelled);
        self.registers.configuration = configuration;
        self.registers.sub_address = configuration.subad();
        if configuration.reset() {
            // The program is starting afresh, and knows the chip's state again.
            self.referee.excused &= !self.registers.bus_type_known;
            self.software_reset();
        }
        match &mut self.node {
            Some(node) if node.is_joined() == configuration.txen() => {}
            Some(node) if configuration.txen() => node.join(now),
            Some(node) => {
                node.leave(now);
                self.sending = false;
                self.note_events();
            }
            None => {}
        }
    }

    fn point(&mut self, pointer: Pointer) {
        self.registers.pointer = pointer;
        self.registers.prefetched = *self.ram_at(pointer.address());
    }

    fn access_data(&mut self, written: Option<u8>) {
        let pointer = self.registers.pointer;
        let ready = self.registers.pointer_loaded && pointer.rddata() == written.is_none();
        self.referee.flag_if(!ready, Misuse::PointerNotReady);
        let owned = [self.receive_span(), self.transmit_span().filter(|_| written.is_some())];
        let trespass = owned.iter().flatten().any(|span| span.contains(&pointer.address()));
        self.referee.flag_if(trespass, Misuse::PageInUse);
        if let Some(byte) = written {
            *self.ram_at(pointer.address()) = byte;
        }
        let next = (pointer.address() + u16::from(pointer.autoinc())) % RAM_BYTES as u16;
        self.point(pointer.with_address(next));
    }

    fn receive_span(&self) -> Option<Range<u16>> {
        self.armed.map(|armed| span(armed.page, self.long_packets))
    }

    fn transmit_span(&self) -> Option<Range<u16>> {
        self.outgoing.map(|outgoing| span(outgoing.page, outgoing.length.is_long()))
    }

    fn command(&mut self, byte: u8, now: Nanos) {
        let Some(command) = Command::from_bits(byte) else {
            return self.referee.flag(Misuse::NoSuchCommand(byte));
        };
        let registers = &mut self.registers;
        match command {
            Command::ClearTransmitInterrupt | Command::ClearReceiveInterrupt => {}
            Command::StartInternalOperation => {
                let early =
                    registers.halted_since.take().is_some_and(|at| now < at + CLOCK_SETTLES);
                self.referee.flag_if(early, Misuse::ClockNotSettled);
            }
            Command::ClearFlags { por, recon } => {
                // It may work on a sleeping chip, and that is the case which can hide a reset.
                self.referee.flag_if(self.node.is_none(), Misuse::CommandWhileAsleep(byte));
                if por {
                    registers.status -= Status::POR;
                    registers.diagnostic -= Diagnostic::EXCNAK;
                }
                if recon {
                    registers.status -= Status::RECON;
                }
            }
            _ if self.node.is_none() => self.referee.flag(Misuse::CommandWhileAsleep(byte)),
            Command::DisableTransmitter => {
                self.outgoing.iter_mut().for_each(|o| o.withdrawn = true)
            }
            Command::DisableReceiver => self.armed.iter_mut().for_each(|a| a.withdrawn = true),
            Command::EnableTransmit(page) => self.enable_transmit(page),
            Command::EnableReceive { page, broadcasts } => {
                registers.status -= Status::RI;
                let armed = Armed { page, broadcasts, in_time: false, withdrawn: false };
                self.referee.flag_if(self.armed.replace(armed).is_some(), Misuse::ReceiverArmed);
                self.check_pages();
            }
            Command::DefineConfiguration { long_packets } => self.long_packets = long_packets,
            Command::LoadTestFlag(test) => registers.status.set(Status::TEST, test),
            _ => self.referee.flag(Misuse::NoSuchCommand(byte)),
        }
    }

    fn enable_transmit(&mut self, page: Page) {
        if self.outgoing.is_some() {
            return self.referee.flag(Misuse::TransmitterBusy);
        }
        let [to, count @ ..] = [1, 2, 3].map(|offset| *self.ram_at(page.base() + offset));
        self.registers.status -= Status::TMA;
        match Length::from_count(count) {
            Ok(length) if self.long_packets || !length.is_long() => {
                self.registers.status -= Status::TA;
                let destination = Destination::new(to);
                self.outgoing =
                    Some(Outgoing { page, destination, length, naks: 0, withdrawn: false });
                self.check_pages();
            }
            _ => self.referee.flag(Misuse::BadCount(count)),
        }
    }

    fn check_pages(&mut self) {
        let spans = [self.receive_span(), self.transmit_span()];
        let past_end = spans.iter().flatten().any(|span| usize::from(span.end) > RAM_BYTES);
        self.referee.flag_if(past_end, Misuse::PagePastEnd);
        let overlap = matches!(&spans, [Some(a), Some(b)] if a.start < b.end && b.start < a.end);
        self.referee.flag_if(overlap, Misuse::PageInUse);
    }
}

fn span(page: Page, long: bool) -> Range<u16> {
    page.base()..page.base() + if long { 512 } else { 256 }
}

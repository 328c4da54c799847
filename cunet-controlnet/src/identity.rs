//! The identity object.

use crate::message::{Class, Path, Refusal, Request, Service};
use crate::{Data, Error};

/// What a node is. The fields are attributes 1 to 6 of its identity object, in this order: numbers
/// low byte first, and the name after a byte for its length.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Identity<'a> {
    /// The maker's number.
    pub vendor: u16,
    /// The kind of device.
    pub device_type: u16,
    /// The maker's number for the product.
    pub product_code: u16,
    /// The major and the minor revision.
    pub revision: [u8; 2],
    /// The serial number.
    pub serial_number: u32,
    /// The product's name. Only its first 255 bytes are sent.
    pub name: &'a str,
}

impl<'a> Identity<'a> {
    /// The default, for a constant: zeros, and no name.
    pub const BLANK: Self = Self {
        vendor: 0,
        device_type: 0,
        product_code: 0,
        revision: [0; 2],
        serial_number: 0,
        name: "",
    };

    /// Asks a node for its identity. [`decode`](Self::decode) reads the reply.
    pub const REQUEST: Request<'static> =
        Request { service: Service::GET_ALL, path: Path::new(Class::IDENTITY, 1, 0), data: &[] };

    /// Reads the reply to [`REQUEST`](Self::REQUEST). The name is as the other node sent it, control
    /// characters included.
    pub fn decode(reply: &'a [u8]) -> Result<Self, Error> {
        match *reply {
            [a, b, c, d, e, f, major, minor, g, h, i, j, len, ref name @ ..]
                if name.len() == usize::from(len) =>
            {
                Ok(Self {
                    vendor: u16::from_le_bytes([a, b]),
                    device_type: u16::from_le_bytes([c, d]),
                    product_code: u16::from_le_bytes([e, f]),
                    revision: [major, minor],
                    serial_number: u32::from_le_bytes([g, h, i, j]),
                    name: str::from_utf8(name).map_err(|_| Error::Malformed)?,
                })
            }
            _ => Err(Error::Malformed),
        }
    }

    pub(crate) fn serve(&self, request: &Request<'_>, reply: &mut Data) -> Result<(), Refusal> {
        match request.service {
            Service::GET => self.get(request.path.attribute, reply),
            Service::GET_ALL => (1..=6).try_for_each(|attribute| self.get(attribute, reply)),
            _ => Err(Refusal::NoSuchService),
        }
    }

    fn get(&self, attribute: u8, reply: &mut Data) -> Result<(), Refusal> {
        match attribute {
            1 => reply.append(&self.vendor.to_le_bytes()),
            2 => reply.append(&self.device_type.to_le_bytes()),
            3 => reply.append(&self.product_code.to_le_bytes()),
            4 => reply.append(&self.revision),
            5 => reply.append(&self.serial_number.to_le_bytes()),
            6 => {
                let name = &self.name.as_bytes()[..self.name.floor_char_boundary(255)];
                reply.append(&[name.len() as u8])?;
                reply.append(name)
            }
            _ => Err(Refusal::NoSuchAttribute),
        }
    }
}

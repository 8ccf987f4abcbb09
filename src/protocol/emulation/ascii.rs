//! The bytes that have names in the manuals.

pub const SOH: u8 = 0x01;
pub const STX: u8 = 0x02;
pub const EOT: u8 = 0x04;
pub const ENQ: u8 = 0x05;
pub const ACK: u8 = 0x06;
pub const CLR: u8 = 0x0C;
pub const CR: u8 = 0x0D;
pub const DLE: u8 = 0x10;
pub const XON: u8 = 0x11;
pub const XOFF: u8 = 0x13;
pub const NAK: u8 = 0x15;
pub const SYN: u8 = 0x16;
pub const ETB: u8 = 0x17;
pub const ESC: u8 = 0x1B;
pub const US: u8 = 0x1F;

//! The reader for files that people write: network files and board files.
//!
//! They are TOML, read as people save and type it: in UTF-8, UTF-16 or Shift JIS, with any line
//! ending, in any letter case, and with the spaces, quotes and full-width forms that editors and
//! input methods put in. Every error names the file and the line.
//!
//! ```
//! use cunet_linux::settings::Document;
//!
//! let document = Document::parse("board.toml", b"Width = 8\r\n[PINS]\r\ndata = [2, '0AH']\r\n")?;
//! let root = document.root(&["width", "pins"])?;
//! assert_eq!(root.require("width")?.word(&[("8", 1), ("16", 2)])?, 1);
//!
//! let pins = root.require("pins")?.table(&["data"])?;
//! let data = pins.require("data")?.list()?;
//! assert_eq!(data[1].number(0..=27u8)?, 10);
//!
//! let error = data[1].error("line 10 is used twice").with_hint("give each signal its own line");
//! assert!(error.to_string().starts_with("board.toml:3: line 10 is used twice"));
//! # Ok::<(), cunet_linux::settings::Error>(())
//! ```
//!
//! This module serves the project's own crates, and is no part of the stable API.

mod document;
mod encoding;
mod error;
mod printable;
mod tidy;
mod tree;
mod typed;
mod value;

pub use document::{Document, MAX_FILE_BYTES};
pub use encoding::decode;
pub use error::Error;
pub use printable::{Printable, Quoted, is_printable};
pub use typed::{TypedError, closest, fold, parse_duration, parse_number, parse_word, plain};
pub use value::{Table, Value};

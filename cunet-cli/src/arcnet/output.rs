//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// Makes `bytes` the contents of `path`. If that fails, an old file is still as it was.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    let path = match &old {
        // Renaming over a device or a pipe would remove it.
        Some(old) if !old.is_file() => return fs::write(path, bytes),
        Some(old) if old.permissions().readonly() => {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
        }
        // A link stays, and what it points to changes.
        Some(_) => fs::canonicalize(path)?,
        None => std::path::absolute(path)?,
    };
    // `create_new` gives the usual permissions, where a temporary file's would be private.
    let mut new = tempfile::Builder::new()
        .make_in(path.parent().unwrap_or(&path), |name| File::create_new(name))?;
    new.as_file_mut().write_all(bytes)?;
    if let Some(old) = old {
        new.as_file().set_permissions(old.permissions())?;
    }
    new.as_file().sync_all()?;
    new.persist(&path)?;
    Ok(())
}

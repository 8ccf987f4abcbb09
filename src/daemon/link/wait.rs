//! Sleeps until there is something to read.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};

/// The descriptors that are readable or have failed. After a timeout or a signal there are none.
pub fn wait_for_input<'a>(
    descriptors: impl IntoIterator<Item = BorrowedFd<'a>>,
    timeout: Option<Duration>,
) -> io::Result<Vec<RawFd>> {
    let watch = |descriptor| PollFd::new(descriptor, PollFlags::POLLIN);
    let mut watched: Vec<_> = descriptors.into_iter().map(watch).collect();
    match ppoll(&mut watched, timeout.map(Into::into), None) {
        Ok(_) | Err(Errno::EINTR) => {}
        Err(errno) => return Err(errno.into()),
    }
    watched.retain(|watch| watch.any() != Some(false));
    Ok(watched.iter().map(|watch| watch.as_fd().as_raw_fd()).collect())
}

//! Gives back the memory that only starting needs.

use std::ffi::{c_int, c_void};

use nix::libc;
use nix::unistd::{SysconfVar, sysconf};

/// Reading the arguments, the config and the models runs through half of the program, and the
/// kernel maps the pages around each that is touched. This unmaps all code and constants; what
/// serving needs comes back from the page cache as it is used.
pub fn shed_start_up() {
    // SAFETY: `unmap_constants` has the signature that this asks for, and takes no data.
    unsafe { libc::dl_iterate_phdr(Some(unmap_constants), std::ptr::null_mut()) };
    #[cfg(target_env = "gnu")]
    // SAFETY: it only returns free heap to the kernel.
    unsafe {
        libc::malloc_trim(0);
    }
}

unsafe extern "C" fn unmap_constants(
    object: *mut libc::dl_phdr_info,
    _: usize,
    _: *mut c_void,
) -> c_int {
    let Ok(Some(page)) = sysconf(SysconfVar::PAGE_SIZE) else { return 1 };
    // SAFETY: the loader passes a valid description, with so many program headers.
    let (base, headers) = unsafe {
        let object = &*object;
        (object.dlpi_addr, std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into()))
    };
    let is_constant = |kind, flags| kind == libc::PT_LOAD && flags & libc::PF_W == 0;
    for segment in headers.iter().filter(|header| is_constant(header.p_type, header.p_flags)) {
        let (start, page) = ((base + segment.p_vaddr) as usize, page as usize);
        let end = (start + segment.p_filesz as usize) / page * page;
        let start = start.next_multiple_of(page);
        if start < end {
            // SAFETY: these pages lie wholly in a segment that is never written, so the next
            // access reads the same bytes from its file.
            unsafe { libc::madvise(start as *mut c_void, end - start, libc::MADV_DONTNEED) };
        }
    }
    0
}

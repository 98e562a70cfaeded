//! The reuse of large blocks. The modules are included by their paths, since the library cannot be
//! linked without R.
#![cfg(target_os = "linux")]

#[path = "../src/allocator.rs"]
mod allocator;
#[path = "../src/spares.rs"]
mod spares;

use spares::{Block, Spares};
use std::alloc::Layout;
use std::cell::Cell;
use std::hint::black_box;

#[test]
fn a_freed_block_comes_back_cleared_and_to_one_owner() {
    let size = 40 << 20;
    allocator::reusing(|| {
        let freed = black_box(vec![7_u8; size]);
        let address = freed.as_ptr().addr();
        drop(freed);
        let [first, mut second] = [(); 2].map(|()| black_box(vec![0_u8; size]));
        assert_eq!(first.as_ptr().addr(), address);
        second.fill(1);
        second.resize(3 * size, 1);
        assert!(first.iter().all(|&byte| byte == 0) && second.iter().all(|&byte| byte == 1));
    });
}

#[test]
fn spare_blocks_never_raise_the_peak_and_none_outlasts_the_call() {
    let (mut spares, held) = (Spares::CLOSED, Cell::new(0));
    let release = |block: Block| held.set(held.get() - block.1.size());
    let (mut live, mut peak, mut reused) = (Vec::<Block>::new(), 0, 0);
    spares.open();
    for step in 0..5000_usize {
        let chance = step.wrapping_mul(2_654_435_761) >> 7;
        // Runs of requests and of releases, longer than there are slots.
        if (step / 100 % 2 == 0) == (chance % 5 > 0) {
            let layout = Layout::array::<u8>(1 << (chance % 7)).unwrap();
            let address = spares.take(layout, release);
            reused += usize::from(address.is_some());
            held.set(held.get() + address.map_or(layout.size(), |_| 0));
            assert!(live.iter().all(|block| Some(block.0) != address));
            live.push((address.unwrap_or(step), layout));
        } else if !live.is_empty() {
            spares.keep(live.swap_remove(chance % live.len()), release);
        }
        peak = peak.max(live.iter().map(|block| block.1.size()).sum());
        assert!(held.get() <= peak);
    }
    spares.close(release);
    live.into_iter().for_each(|block| spares.keep(block, release));
    assert!(reused > 500 && held.get() == 0);
}

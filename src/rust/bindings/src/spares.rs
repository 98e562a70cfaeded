//! Large blocks that were freed during a call, kept for the next request of the same layout.
//!
//! A search allocates the same blocks for each of its trials, and fresh pages cost a fifth of its
//! time on a million units. A new block first pushes out as many bytes of old ones, so the large
//! blocks never hold more memory than they have already needed at once.

use std::alloc::Layout;

/// More than one trial frees.
const SLOTS: usize = 16;

/// An address and its layout.
pub type Block = (usize, Layout);

/// It allocates nothing itself. Blocks leave through the `release` of each method.
#[derive(Debug)]
pub struct Spares {
    /// The first `count`, oldest first.
    blocks: [Block; SLOTS],
    count: usize,
    /// The bytes that were released, and not yet asked for again.
    room: usize,
    open: bool,
}

impl Spares {
    pub const CLOSED: Self =
        Self { blocks: [(0, Layout::new::<u8>()); SLOTS], count: 0, room: 0, open: false };

    pub fn open(&mut self) {
        self.open = true;
    }

    pub fn close(&mut self, release: impl Fn(Block)) {
        self.make_room(usize::MAX, release);
        self.open = false;
    }

    /// The newest block of this layout. Without one, room is made for it.
    pub fn take(&mut self, layout: Layout, release: impl Fn(Block)) -> Option<usize> {
        let found = self.blocks[..self.count].iter().rposition(|block| block.1 == layout);
        if found.is_none() {
            self.make_room(layout.size(), release);
        }
        found.map(|at| self.remove(at).0)
    }

    pub fn keep(&mut self, block: Block, release: impl Fn(Block)) {
        if !self.open {
            return release(block);
        }
        if self.count == SLOTS {
            self.release_oldest(release);
        }
        self.blocks[self.count] = block;
        self.count += 1;
    }

    pub fn make_room(&mut self, bytes: usize, release: impl Fn(Block)) {
        while self.room < bytes && self.count > 0 {
            self.release_oldest(&release);
        }
        self.room = self.room.saturating_sub(bytes);
    }

    fn release_oldest(&mut self, release: impl Fn(Block)) {
        let block = self.remove(0);
        self.room += block.1.size();
        release(block);
    }

    fn remove(&mut self, at: usize) -> Block {
        self.blocks[at..self.count].rotate_left(1);
        self.count -= 1;
        self.blocks[self.count]
    }
}
